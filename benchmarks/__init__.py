"""Measurements of lk_fourierfold. Run each from the repository's root: python -m benchmarks.NAME"""
