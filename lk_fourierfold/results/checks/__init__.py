"""Whether a fold can be believed."""
