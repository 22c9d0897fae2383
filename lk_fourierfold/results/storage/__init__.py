"""The schema of what is saved, its FITS file, and the migration of older ones."""
