"""Under construction."""

refine_period = None
