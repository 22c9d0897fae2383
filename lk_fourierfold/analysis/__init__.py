"""Measurements, as functions of a solution."""
