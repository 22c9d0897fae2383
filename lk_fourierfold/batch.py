"""Under construction."""

fourier_fold_many = None
