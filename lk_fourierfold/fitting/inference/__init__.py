"""Likelihoods, optimizers and the one sampler. They know no planet."""
