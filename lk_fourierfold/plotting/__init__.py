"""Figures in lightkurve's style. Each takes and returns axes."""
