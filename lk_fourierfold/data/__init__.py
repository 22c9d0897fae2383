"""From files, names and light curves to stretches."""
