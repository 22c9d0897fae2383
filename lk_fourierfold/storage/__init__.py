"""Save a result whole, as standard FITS, and read it back. See docs/file-format.md."""

from .fits_file import load, save

__all__ = ["load", "save"]
