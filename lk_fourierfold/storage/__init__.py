"""Save a result whole, as standard FITS, and read it back. See docs/file-format.md."""
