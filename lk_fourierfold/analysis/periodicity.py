"""Under construction."""

warn_if_not_periodic = id
