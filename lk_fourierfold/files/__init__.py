"""From the archives' and the users' files to light curves."""
