"""From one star's files to its results and their summary, by a given period or by a search."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import astropy.units as u

from ..core.inputs import Data, Days, Epoch
from ..core.options import (
    FITS,
    FOLD_OPTIONS,
    PERIOD_OPTIONS,
    READ_OPTIONS,
    SEARCHED_OPTIONS,
    SEARCHES,
    STAR_OPTIONS,
)
from ..core.progress import with_progress
from ..data.files.reading import read, read_for_fold
from ..exceptions import held_back, overheard, warn
from ..fitting.entry import fit_system
from ..fitting.output.fit import FitResult
from ..fitting.output.system_fit import SystemFit
from ..fold import fourier_fold
from ..lightcurve import FourierFoldedLightCurve
from ..results.summary import Summary, of_parts, summarize
from ..searches.limits import Search
from ..searches.planets.result import PlanetSearch, search_planets
from ..transits.timing.refine import refine_period
from .messages import in_command_terms
from .outputs import save_limits, save_report, save_result
from .summary import of_fit, of_search, of_signals

#: The options of the fold that `refine_period` needs too.
_REFINE_OPTIONS = ("other_periods", "regressors", "coord")

#: From a candidate's name, the paths of its "output" and its "report". Either may be None.
#: Any "limits" is the start of the paths of its searches' pictures.
Paths = Callable[[str], Mapping[str, str | Path | None]]


def run_fits(folded: FourierFoldedLightCurve, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Run the fits and searches that were asked for, and return their results by method name.

    One that fails, as when it finds no transit, is left out with a warning.
    """
    found = {}
    for name in filter(settings.get, (*FITS, *SEARCHES)):
        options: dict[str, Any] = (
            _options(settings) if name in FITS else {"star": _star_of_search(settings)}
        )
        if name == "search_trojans":
            options["libration"] = settings.get("libration")
        try:
            found[name] = getattr(folded, name)(**options)
        except ValueError as error:
            warn(str(error))
    return found


def run_system(
    curves: Data, planets: Mapping[str, tuple[Days, Epoch]], settings: Mapping[str, Any]
) -> SystemFit:
    """Fit all the planets together. The flags that describe one planet apply to the first."""
    first, times = next(iter(planets)), settings.get("transit_times")
    return fit_system(
        curves,
        planets,
        star=star_of(settings),
        eccentric=[first] if settings.get("eccentric") else settings.get("eccentric"),
        chromatic=settings.get("chromatic"),
        phase_curve=[first] * bool(settings.get("fit_phase_curve")),
        transit_times=None if times is None else {first: times},
        regressors=settings.get("regressors"),
        dilution=settings.get("dilution"),
        coord=settings.get("coord"),
    )


def _star_of_search(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A search takes the orbit for nearly a circle, so on any other the density misleads it."""
    star = star_of(settings)
    return {k: star[k] for k in star if not settings.get("eccentric") or k in ("radius", "teff")}


def star_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: settings[flag] for flag, key in STAR_OPTIONS.items() if flag in settings}


def _options(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "star": star_of(settings),
        "eccentric": settings.get("eccentric"),
        "chromatic": settings.get("chromatic"),
    }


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
        for names, describe in ((FITS, of_fit), (SEARCHES, of_search)):
            summary |= {name: describe(fits[name]) if name in fits else None for name in names}
        if (siblings := self.settings.get("fit_system")) is not None and t0 is not None:
            try:
                system = run_system(
                    curves, {str(self.name): (period, t0)} | siblings, self.settings
                )
            except ValueError as error:
                warn(str(error))
        summary["fit_system"] = system and {name: of_fit(fit) for name, fit in system.items()}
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
            "fit_system": {name: of_fit(fit) for name, fit in system.items()},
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


@dataclass(frozen=True)
class Star:
    """One star's files and settings. Without a ``name``, the files' is used."""

    name: str | None
    files: list[Path]
    settings: dict[str, Any]

    @with_progress()
    def search(self) -> tuple[PlanetSearch, Summary]:
        options = {key: x for key, x in self.settings.items() if key in SEARCHED_OPTIONS}
        with held_back() as said:
            search = search_planets(
                read_files(self.files, self.settings),
                star=star_of(self.settings),
                periods=self.settings.get("search_periods"),
                **options,
            )
        search = search if self.name is None else search._named(self.name)
        return search, {
            "name": search._label,
            **of_signals(search),
            "corrections": search.corrections,
            "warnings": list(map(in_command_terms, said)),
        }

    def follow_up(
        self, search: PlanetSearch, summary: Summary, paths: Paths, overwrite: bool
    ) -> Summary:
        """Fold and fit each candidate beside the others, save it, and add it to the summary."""
        planets, candidates, warnings = search.planets, {}, list(summary["warnings"])
        settings = {key: x for key, x in self.settings.items() if key not in PERIOD_OPTIONS}
        settings |= {} if set(FITS) & set(settings) else {"fit_transit": True}
        for name, (period, t0) in planets.items():
            others = [each for key, (each, _) in planets.items() if key != name]
            own = settings | {"other_periods": others}
            target = Target(f"{summary['name']} {name}", self.files, period, t0, own)
            try:
                with held_back():
                    measured = target.fold()
            except ValueError as error:  # Two transits may be too few for a fold.
                warnings.append(f"Candidate {name} was not folded. {in_command_terms(str(error))}")
                continue
            files, found = paths(name), measured.summary
            found["warnings"] = [each for each in found["warnings"] if each not in warnings]
            (row,) = (each for each in summary["signals"] if each["name"] == name)
            if row["n_transits"] == 2:
                found["warnings"].append(f"The period rests on {row['reasons']}.")
            saved, drawn = target.views(measured.folded, bool(files["report"]))
            if files["output"]:
                save_result(saved, files["output"], overwrite)
            if files["report"]:
                save_report(drawn, found, measured.fit, files["report"], overwrite)
            for body, each in measured.searches.items() if (start := files.get("limits")) else ():
                save_limits(each, Path(f"{start}{body}.png"))
            names = {key: files[key] and str(files[key]) for key in ("output", "report")}
            candidates[name] = found | names | {"plot": None}
        return summary | {"candidates": candidates, "warnings": warnings}
