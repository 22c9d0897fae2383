"""Single transits, and the period."""
