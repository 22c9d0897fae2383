"""From a fit's start to its sampled posterior."""
