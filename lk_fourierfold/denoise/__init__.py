"""The best estimate of an orbit, under a prior that is learned from it."""
