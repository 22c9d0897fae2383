"""A star with no period: search it, and then fold, fit and report each candidate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.options import FITS, PERIOD_OPTIONS, SEARCHED_OPTIONS
from ..core.progress import with_progress
from ..discovery.entry import search_planets
from ..discovery.result import PlanetSearch
from ..exceptions import held_back
from ..report import signals
from ..report.values import Summary
from .fits import star_of
from .messages import in_command_terms
from .outputs import save_limits, save_report, save_result
from .target import Target, read_files

#: From a candidate's name, the paths of its "output" and its "report". Either may be None.
#: Any "limits" is the start of the paths of its searches' pictures.
Paths = Callable[[str], Mapping[str, str | Path | None]]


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
            **signals.described(search),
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
