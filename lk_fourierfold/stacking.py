"""Under construction."""

stack = None
