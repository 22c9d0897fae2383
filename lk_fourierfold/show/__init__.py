"""Plots of folds, fits and searches."""
