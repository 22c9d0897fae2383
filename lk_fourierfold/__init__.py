"""Recover a planet's whole orbit from a noisy light curve (Samsing 2015)."""
