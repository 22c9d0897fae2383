"""Write a result's pictures and its rows."""

from pathlib import Path

import astropy.units as u
import matplotlib
import matplotlib.pyplot as plt
from astropy.table import Table
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from ..fitting.output.fit import FitResult
from ..fitting.output.system_fit import SystemFit
from ..lightcurve import FourierFoldedLightCurve
from ..page import plot_summary
from ..results.storage.atomic import atomic_write
from ..results.summary import Summary
from ..searches.limits import Search
from ..searches.planets.result import PlanetSearch
from ..searches.trojans import TrojanSearch

# The command needs no display, and opens no window.
matplotlib.use("agg")

TABLE_FORMATS = ("csv", "ecsv", "tex")
RESULT_FORMATS = ("fits", "ecsv", "csv")
#: Matplotlib's formats, except PGF, which needs LaTeX, and raw pixels, which no viewer opens.
PICTURE_FORMATS = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf", "raw", "rgba"})


def format_of(path: str | Path) -> str:
    """The extension, in lower case and with no dot."""
    return Path(path).suffix[1:].lower()


def save_picture(folded: FourierFoldedLightCurve, path: str | Path, overwrite: bool) -> None:
    """Save the comparison with standard folding."""
    figure = folded.plot_comparison()[0, 0].figure
    # An automatic layout would take longer than the drawing. These margins fit any labels.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.105, 0.065, 0.98, 0.92, wspace=0.06, hspace=0.17)
    for ax in figure.axes:  # Minor ticks would take a third of the time.
        ax.minorticks_off()
    save_figure(figure, path, overwrite)


def save_report(
    folded: FourierFoldedLightCurve,
    summary: Summary,
    fit: FitResult | None,
    path: str | Path,
    overwrite: bool,
) -> None:
    """Save the page about a planet, with the values that the command prints."""
    save_figure(plot_summary(folded._fold, summary["name"], fit, summary), path, overwrite)


def save_fit(system: SystemFit, path: str | Path, overwrite: bool) -> None:
    """Save the whole fit as FITS, or only its table as ECSV or CSV."""
    if format_of(path) == "fits":
        system.to_fits(path, overwrite)
    else:
        save_table(system.to_table(), path, overwrite)


def save_signals(search: PlanetSearch, path: str | Path, overwrite: bool) -> None:
    """Save a search's table, with ``t0`` as a Julian date."""
    table = search.to_table()
    table.meta = {"TIMEREF": table.meta["clock"]}
    table["t0"] = table["t0"].jd * u.day
    if format_of(path) != "fits":
        save_table(table, path, overwrite)
        return
    with atomic_write(path, overwrite) as draft:
        table.write(draft, format="fits")


def save_figure(figure: Figure, path: str | Path, overwrite: bool) -> None:
    try:
        with atomic_write(path, overwrite) as draft:
            figure.savefig(draft)
    finally:
        plt.close(figure)


def save_limits(search: Search, path: Path) -> None:
    """Save the picture of what a search rules out."""
    axes = search.plot()[0] if isinstance(search, TrojanSearch) else search.plot_limits()  # type: ignore[attr-defined]
    save_figure(axes.figure, path, overwrite=False)


def save_result(folded: FourierFoldedLightCurve, path: str | Path, overwrite: bool) -> None:
    """Save the whole result as FITS, or only its rows as ECSV or CSV."""
    if format_of(path) == "fits":
        folded.to_fits(path, overwrite)
        return
    rows = Table(
        [folded.time.jd * u.day, folded.flux, folded.flux_err],
        names=("phase", "flux", "flux_err"),
        meta={
            key: folded.meta[key]
            for key in ("LABEL", "PERIOD", "EPOCH_TIME", "TIMEREF", "DENOISED")
            if key in folded.meta
        },
    )
    save_table(rows, path, overwrite)


def save_table(rows: Table, path: str | Path, overwrite: bool) -> None:
    # Astropy would write in the system's encoding, which a name may not fit.
    with (
        atomic_write(path, overwrite) as draft,
        draft.open("w", encoding="utf-8", newline="") as to,
    ):
        rows.write(to, format=f"ascii.{format_of(path)}".replace(".tex", ".latex"))
