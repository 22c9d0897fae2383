"""Run every benchmark, or the one that is named with its options, or `download` their data."""

import subprocess
import sys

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

if __name__ == "__main__":
    chosen, options = sys.argv[1:2] or NAMES, sys.argv[2:]
    for name in chosen:
        if name not in NAMES + TOOLS:
            sys.exit(f"There is no benchmark {name!r}: choose from {', '.join(NAMES + TOOLS)}.")
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *options], check=True)
