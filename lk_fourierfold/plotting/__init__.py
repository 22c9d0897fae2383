"""Figures in lightkurve's style. Each takes and returns axes."""

from .comparison import plot_comparison
from .diagnostics import plot_diagnostics
from .spectrum import plot_spectrum
from .timing import plot_timing

__all__ = ["plot_comparison", "plot_diagnostics", "plot_spectrum", "plot_timing"]
