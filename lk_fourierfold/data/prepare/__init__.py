"""From light curves and arguments to stretches. The user's objects are stripped here, once."""
