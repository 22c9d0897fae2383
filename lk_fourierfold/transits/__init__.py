"""Find the transits of a fold, time them, and denoise it."""
