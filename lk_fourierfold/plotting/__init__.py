"""Figures in lightkurve's style. Each takes and returns axes."""

from .comparison import plot_comparison

__all__ = ["plot_comparison"]
