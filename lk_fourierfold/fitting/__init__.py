"""Models against the harmonics."""
