"""Periodic signals as Fourier series: their sampling, sums and covariance. Arrays only."""
