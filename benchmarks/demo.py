"""The errors of each method in `fourierfold --demo`, over many draws of the noise."""

import argparse
from collections.abc import Sequence

import numpy as np

from benchmarks.manual import print_table
from lk_fourierfold import demo


def _cells(errors: np.ndarray) -> list[tuple[str, int]]:
    """For each method (column): its errors over the seeds (rows), and how often it is the best."""
    best = errors.argmin(axis=1)
    return [
        (f"{np.median(own):.0f} ({own.min():.0f} to {own.max():.0f})", np.sum(best == k))
        for k, own in enumerate(errors.T)
    ]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.demo", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="from 1 to this (default: 20)")
    outcomes = [demo.measure(seed + 1) for seed in range(parser.parse_args(argv).seeds)]
    methods = list(outcomes[0].methods)
    errors = np.array([[each.errors(name) for name in methods] for each in outcomes])
    rows = zip(methods, _cells(errors[..., 0]), _cells(errors[..., 1]), strict=True)
    print_table(
        (
            "Method",
            "Whole orbit, ppm: median (range)",
            "Best in",
            "Near the transit, ppm",
            "Best in",
        ),
        [(name, *whole, *near) for name, whole, near in rows],
    )


if __name__ == "__main__":
    main()
