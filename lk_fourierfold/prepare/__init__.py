"""From the user's light curves and arguments to checked stretches."""
