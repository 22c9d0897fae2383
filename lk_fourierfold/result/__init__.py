"""What the user gets: a light curve that carries an orbit."""

from . import pickles  # noqa: F401 (it registers how results are pickled)
