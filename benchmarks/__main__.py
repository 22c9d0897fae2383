"""Run every benchmark, or one that is named with its options; or `write` the manual's tables."""

import subprocess
import sys

from benchmarks.manual import write_tables

NAMES = (
    "accuracy", "denoising", "retention", "flat", "stress", "bias", "sparse", "regressors",
    "corrections", "demo", "null", "pulls", "steadiness", "fits", "growth", "census", "published",
    "following", "stale", "ephemerides", "rings", "searches", "survey", "discovery.sensitivity",
    "discovery.real_stars", "discovery.verdicts",
    # These measure time, so they need a machine that does nothing else.
    "speed", "census_speed", "scaling", "throughput", "posterior", "systems", "discovery.speed",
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
