"""The time and memory of `read` on large tables, beside `pandas.read_csv`."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed import best_times
from lk_fourierfold import read

ROWS = (200_000, 2_000_000)


def table(kind: str, n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    time, noise = 2458000 + np.arange(n_rows) / 720, rng.normal(0, 1e-3, n_rows)
    if kind == "plain":
        return pd.DataFrame({"time": time, "flux": 1 + noise, "flux_err": 1e-3 + noise / 100})
    columns = {"hjd": time.round(6), "mag": (15 + noise).round(4), "magerr": 0.001}
    bands = rng.choice(["zg", "zr"], n_rows)
    return pd.DataFrame({**columns, "catflags": 1 * (noise > 2e-3), "filtercode": bands})


def main() -> None:
    print(f"{'table':<8}{'rows':>10}{'seconds':>9}{'over pandas':>13}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "star.csv")
        for kind in ("plain", "survey"):
            for n_rows in ROWS:
                table(kind, n_rows).to_csv(path, index=False)
                runs = {"ours": partial(read, path), "pandas": partial(pd.read_csv, path)}
                times = best_times(runs, 3)
                tracemalloc.start()
                read(path)
                peak = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                ratio = times["ours"] / times["pandas"]
                print(
                    f"{kind:<8}{n_rows:10}{times['ours']:9.2f}{ratio:13.1f}{peak:9.0f}", flush=True
                )


if __name__ == "__main__":
    main()
