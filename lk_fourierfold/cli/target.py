"""One target, from its files to its result and summary."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import astropy.units as u

from ..core.options import FITS, FOLD_OPTIONS, READ_OPTIONS, SEARCHES
from ..core.progress import with_progress
from ..core.types import Data, Epoch
from ..exceptions import overheard, warn
from ..files.lean import read_for_fold
from ..files.reading import read
from ..fitting.output.fit import FitResult
from ..fitting.output.system_fit import SystemFit
from ..fold import fourier_fold
from ..report import searches
from ..report.fits import described
from ..report.values import Summary, of_parts, summarize
from ..result.lightcurve import FourierFoldedLightCurve
from ..searches.limits import Search
from ..timing.refine import refine_period
from .fits import run_fits, run_system
from .messages import in_command_terms

#: The options of the fold that `refine_period` needs too.
_REFINE_OPTIONS = ("other_periods", "regressors", "coord")


def read_files(files: list[Path], settings: dict[str, Any]) -> Data:
    reader = read if settings.get("regressors") else read_for_fold
    return reader(files, **{key: x for key, x in settings.items() if key in READ_OPTIONS})


@dataclass(frozen=True, eq=False)
class Measured:
    """All that was made of a target."""

    folded: FourierFoldedLightCurve
    summary: Summary
    fit: FitResult | None  #: The most complete one.
    searches: dict[str, Search]  #: By the name of their body.


@dataclass(frozen=True)
class Target:
    """One star's files, ephemeris in days, and settings. Without a ``name``, the files' is used."""

    name: str | None
    files: list[Path]
    period: float
    t0: Epoch | None
    settings: dict[str, Any]

    @with_progress()
    def fold(self) -> Measured:
        """Read, refine if asked, fold and measure."""
        with overheard() as said:
            found = self._measured()
        found.summary["warnings"] = list(map(in_command_terms, said))
        return found

    def _measured(self) -> Measured:
        curves = read_files(self.files, self.settings)
        period, t0, period_error = self.period, self.t0, None
        if self.settings.get("refine"):
            refined = refine_period(curves, period, t0, **self._among(_REFINE_OPTIONS))
            period, t0, period_error = refined.value, refined.t0, refined.error
        folded = fourier_fold(curves, period, t0, **self._among(FOLD_OPTIONS))
        if self.name is not None:
            folded.meta["LABEL"] = self.name
        summary = summarize(
            folded._fold,
            str(folded.meta["LABEL"]),
            duration=self.settings.get("duration"),
            period_error=period_error,
            has_epoch=self.t0 is not None or bool(self.settings.get("transit_times")),
        )
        for check in summary["checks"]:
            check["remedy"] = in_command_terms(check["remedy"])
        summary |= of_parts(folded._fold, summary, *map(self.settings.get, ("odd_even", "split")))
        fits, system = run_fits(folded, self.settings), None
        for names, describe in ((FITS, described), (SEARCHES, searches.described)):
            summary |= {name: describe(fits[name]) if name in fits else None for name in names}
        if (siblings := self.settings.get("fit_system")) is not None and t0 is not None:
            try:
                system = run_system(
                    curves, {str(self.name): (period, t0)} | siblings, self.settings
                )
            except ValueError as error:
                warn(str(error))
        summary["fit_system"] = system and {name: described(fit) for name, fit in system.items()}
        alone = fits.get("fit_phase_curve") or fits.get("fit_transit")
        return Measured(
            folded=folded,
            summary=summary,
            fit=system.get(str(self.name), alone) if system else alone,
            searches={
                name.removeprefix("search_"): fits[name] for name in SEARCHES if name in fits
            },
        )

    @with_progress()
    def fit_unfolded(self) -> tuple[SystemFit, Summary]:
        """Fit a named planet and its siblings, for data with too few orbits to be folded."""
        planets = {str(self.name): (self.period, self.t0)} | self.settings["fit_system"]
        system = run_system(read_files(self.files, self.settings), planets, self.settings)
        if self.name not in system:
            raise ValueError(system.left_out[str(self.name)])
        return system, {
            "name": self.name,
            "period": self.period,
            "t0": self.t0,
            "corrections": system.corrections,
            "checks": [],
            "fit_system": {name: described(fit) for name, fit in system.items()},
        }

    def views(
        self, folded: FourierFoldedLightCurve, drawn: bool
    ) -> tuple[FourierFoldedLightCurve, FourierFoldedLightCurve]:
        """The result to save, and the denoised one to draw.

        If the user gave a duration, denoising leaves that window alone, so a weak transit shows.
        """
        saved, days = self.settings.get("denoised"), self.settings.get("duration")
        denoised = folded.denoised(days and days * u.day) if saved or drawn else folded
        return denoised if saved else folded, denoised

    def _among(self, keys: Collection[str]) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if key in keys}
