"""Halve and double each constant of some modules, and name the figures that get worse.

It folds ten seconds' worth of the panel's cases for each value. So it shows which constants are
critical. It does not show that one is idle, since a constant may guard against a rare case.
"""

import argparse
import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import loky

from benchmarks import denoising, every_star, panel, stars, stress

SYSTEMS = ("TOI-1130 b", "TOI-1130 c", "Kepler-51 b", "LHS 1140 c", "TOI-451 b", "K2-141 c")
#: A size is worse if it grows by this factor. A count is worse if it grows at all.
WORSE = 1.05
#: The same for the stress cases' miss, which scatters more.
WORSE_MISS = 1.1


def case_names(module: str) -> list[str]:
    """The cases that a module has a part in."""
    if module.startswith(("transits.features", "transits.denoise")):
        return [f"denoising/{star}/{k % 3}/0" for k, star in enumerate(denoising.STARS)]
    if module.startswith("folding.sibling"):
        return [f"census/{name}" for name in SYSTEMS]
    return [
        *(f"accuracy/{star}/2.613/0" for star in stars.STARS),
        *(f"stress/{seed}" for seed in range(3000, 3024)),
        *(f"null/{star}/0" for star in every_star.names()[::4]),
    ]


def trial_values(value: float) -> tuple[float, float]:
    """Half and twice the value. A fraction over a half keeps under 1."""
    if isinstance(value, int):
        return value // 2, 2 * value
    return value / 2, (1 + value) / 2 if 0.5 <= value < 1 else 2 * value


def constants(module: str) -> Iterator[tuple[str, float]]:
    """The plain numbers that a module defines itself."""
    loaded = importlib.import_module(f"lk_fourierfold.{module}")
    with open(loaded.__file__) as source:
        names = [line.partition(" = ")[0] for line in source if line[0].isupper()]
    return ((n, getattr(loaded, n)) for n in names if type(getattr(loaded, n, 0j)) in (int, float))


def figures(module: str, setting: tuple[str, float] | None) -> dict[str, float] | None:
    """The panel's figures with one constant changed. None if a case then fails."""
    with ExitStack() as patches:
        if setting:
            name, value = setting
            old = getattr(importlib.import_module(f"lk_fourierfold.{module}"), name)
            # Any module that imported the constant has a name of its own for it.
            for key, each in list(sys.modules.items()):
                if key.startswith("lk_fourierfold.") and vars(each).get(name) is old:
                    patches.enter_context(patch.object(each, name, value))
        try:
            return panel.summary({each: panel.run_case(each) for each in case_names(module)})
        except (ValueError, ArithmeticError, LookupError):
            return None


def worse(before: dict[str, float], after: dict[str, float] | None) -> list[str]:
    if after is None:
        return ["a case fails"]
    found = []
    for label, value in after.items():
        figure = label.partition(": ")[2]
        limit = WORSE_MISS if figure == "miss" else WORSE
        if figure != "seconds" and value > limit * before[label]:
            found.append(f"{label} {before[label]:.3g} to {value:.3g}")
    return found


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.constants", description=__doc__)
    parser.add_argument("modules", nargs="+", help="such as noise.events")
    parser.add_argument("--names", nargs="+", help="just these constants")
    args = parser.parse_args(argv)
    baselines: dict[tuple[str, ...], dict[str, float] | None] = {}
    with loky.ProcessPoolExecutor(env=stress.ONE_THREAD) as pool:
        for module in args.modules:
            settings = [
                (name, trial)
                for name, value in constants(module)
                if name in (args.names or [name])
                for trial in trial_values(value)
            ]
            if (cases := tuple(case_names(module))) not in baselines:
                baselines[cases] = figures(module, None)
            if (before := baselines[cases]) is None:
                parser.error("a case fails with no constant changed: run `panel` to see why")
            results = pool.map(partial(figures, module), settings)
            for (name, value), after in zip(settings, results, strict=True):
                said = "no figure moves" if _alike(before, after) else "no figure is worse"
                print(
                    f"{module}.{name} = {value:.4g}: {'; '.join(worse(before, after)) or said}",
                    flush=True,
                )


def _alike(before: dict[str, float], after: dict[str, float] | None) -> bool:
    return after is not None and all(
        abs(after[label] - value) <= 1e-6 * value
        for label, value in before.items()
        if not label.endswith("seconds")
    )


if __name__ == "__main__":
    main()
