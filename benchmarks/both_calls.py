"""Give each planet of the census to `fit_transit` and to `fit_system`, and compare the two fits."""

import argparse
import warnings
from collections.abc import Sequence

import loky

from benchmarks.planets import Planet, census, planet
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fit_system, fourier_fold

COMPARED = ("depth", "duration", "radius_ratio", "impact", "period", "t0")
#: The two agree if no value differs by this many errors.
AGREE = 0.2


def differences(target: Planet) -> dict[str, float]:
    """In errors; empty if the data cannot be folded. Both calls have the siblings masked."""
    curves, ephemeris = target.light_curves(), (target.period, target.t0)
    masks = [target.in_siblings_transits(lc) for lc in curves]
    with warnings.catch_warnings(action="ignore"):
        try:
            one = fourier_fold(curves, *ephemeris, exclude=masks).fit_transit().quantities
        except ValueError:
            return {}
        other = fit_system(curves, {"b": ephemeris}, exclude=masks)["b"].quantities
    fitted = (name for name in COMPARED if one[name].error.value)
    return {n: float(abs(one[n].value - other[n].value) / one[n].error) for n in fitted}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.both_calls", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="by default, all")
    args = parser.parse_args(argv)
    targets = [planet(name) for name in args.planets] if args.planets else census()
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        found = {
            p.name: d for p, d in zip(targets, pool.map(differences, targets), strict=True) if d
        }
    apart = {name: own for name, own in found.items() if max(own.values()) > AGREE}
    print(f"{len(found) - len(apart)} of {len(found)} planets agree within {AGREE} errors.")
    for name, own in apart.items():
        print(f"{name}: {', '.join(f'{key} {value:.2f}' for key, value in own.items())}")


if __name__ == "__main__":
    main()
