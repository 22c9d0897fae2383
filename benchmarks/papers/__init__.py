"""Notebooks that each end in a paper's table and figure. They need the census and the field."""
