"""Subsets of a fold's cadences, each folded under the whole's noise model."""
