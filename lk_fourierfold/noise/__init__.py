"""Learn the noise's covariance, apply its inverse, and map the dips."""
