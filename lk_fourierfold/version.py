"""The version, in a module that every other one may import."""

__version__ = "0.4.0"
