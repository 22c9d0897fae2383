"""Measurements, as functions of an orbit."""
