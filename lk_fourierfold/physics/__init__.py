"""The light curves of bodies and the facts of their star, on plain arrays."""
