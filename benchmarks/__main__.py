"""Run every benchmark, or one that is named with its options; or `write` the manual's tables."""

import subprocess
import sys

from benchmarks.manual import write_tables

NAMES = (
    "census", "accuracy", "denoising", "flat", "retention", "bias", "stress", "null", "calibration",
    "pulls", "speed", "scaling", "denoising_cost", "rings", "regressors", "systems", "fits",
    "whole_systems", "published", "posterior", "ring_search", "searches", "survey", "sparse",
    "census_speed", "reading", "stale", "throughput", "pages", "following", "steadiness", "growth",
    "both_calls", "discovery.sensitivity", "discovery.real_stars", "discovery.verdicts",
    "discovery.speed", "ephemerides",
)  # fmt: skip
# These measure no figure of the manual, so they run only when they are named.
TOOLS = ("download", "panel", "constants", "papers")


def command(name: str) -> list[str]:
    if name not in NAMES + TOOLS:
        sys.exit(f"There is no benchmark {name!r}: choose from {', '.join(NAMES + TOOLS)}.")
    return [sys.executable, "-X", "utf8", "-m", f"benchmarks.{name}"]


def write(names: list[str]) -> None:
    """Run the benchmarks with their defaults, which are the manual's, and copy their tables."""
    for name, words in {name: command(name) for name in names or NAMES}.items():
        print(f"\n== {name}", flush=True)
        output = subprocess.check_output(words, encoding="utf-8")
        print(output)
        for page in write_tables(output):
            print(f"Wrote {page.name}. Compare its sentences with the figures above.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["write"]:
        write(sys.argv[2:])
    else:
        for name in sys.argv[1:2] or NAMES:
            print(f"\n== {name}", flush=True)
            subprocess.run([*command(name), *sys.argv[2:]], check=True)
