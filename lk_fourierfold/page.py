"""One page to judge a planet by."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .core.arrays import robust_sigma
from .core.printing import printable, with_error
from .exceptions import held_back
from .fitting.entry import fit_planet
from .fitting.model.arguments import SAME_PERIOD
from .fitting.model.setup import Asked
from .fitting.output.fit import FitResult
from .fitting.output.pictures import planet_view
from .folding.fold import Fold
from .results import listings, measures
from .results.summary import Summary, failed_checks, of_fold, of_parts, summarize
from .results.tables.cells import LABELS
from .results.tables.text import as_text, unit_name
from .searches.planets.hunt import verdict
from .searches.planets.vetting import CANDIDATE, PIXELS
from .show import cadences, style
from .show.cadences import flat_view, on_axis
from .show.comparison import close_ups
from .show.parts import draw_parts
from .show.spectrum import draw_harmonics
from .show.timing import draw_light_curve, draw_timing
from .transits.denoise import FlatCadences, denoise, flat_cadences
from .transits.features.boxes import Dip, distance

# The page's size in inches. Its layout is fixed, as measuring labels is slower than drawing them.
SIZE = (13.0, 11.0)
# The width of a column of panels, as a fraction of the page's.
COLUMN_WIDTH = 0.26
# The bottom and the height of the light curve's row, as fractions of the page's height.
TOP = (0.79, 0.127)
# The same for the row of the transit, the whole orbit and the eclipse.
MIDDLE = (0.525, 0.195)
# The same for the row of odd and even, the transit times and the spectrum.
LOW = (0.285, 0.17)
# The same for the text below the panels.
TEXT = (0.01, 0.215)
# The fraction of the transit's panel that its residuals take.
RESIDUALS = 0.27
# The lines of text that fit below the panels at full size.
N_LINES = 13
# A close-up reaches this many widths of its feature to each side.
CLOSE_UP_WIDTHS = 2.5
# A transit's usual width at half its depth, over its duration.
HALF_DEPTH = 0.85
# The number of bins in the panel of the whole orbit.
ORBIT_BINS = 100
# That panel reaches this many errors of a bin below the lowest flux outside the transit.
ORBIT_ROOM = 8.0
# The fitted quantities that the page lists, if the fit has them.
LISTED = (
    "period", "mid_transit", "depth", "duration", "radius_ratio", "impact", "a_over_r", "density",
    "radius", "equilibrium_temperature", "eclipse_depth", "eccentricity", "inclination",
)  # fmt: skip


def plot_summary(
    fold: Fold, name: str, fit: FitResult | None, summary: Summary | None = None
) -> Figure:
    """See `FourierFoldedLightCurve.plot_summary`. The command line passes its own ``summary``."""
    if fit is not None and not (isinstance(fit, FitResult) and "period" in fit.quantities):
        raise TypeError("`fit` must be what `fit_transit` or `fit_phase_curve` returned, or None.")
    period = fold.solution.period
    if fit and abs(fit.quantities["period"].value.value / period - 1) > SAME_PERIOD:
        raise ValueError(f"`fit` is not of this fold's period, {period:.8g} days. Leave it out.")
    with held_back() as said, style.lightkurve_style(small=True):
        page, figure = Page(fold, name, fit, summary), plt.figure(figsize=SIZE)
        left, middle, right = 0.07, 0.395, 0.72
        panels = (
            ("Light curve", (left, TOP[0], right + COLUMN_WIDTH - left, TOP[1]), page.light_curve),
            ("Transit and fit", _place(left, MIDDLE), page.transit),
            ("Whole orbit", _place(middle, MIDDLE), page.whole_orbit),
            ("Eclipse", _place(right, MIDDLE), page.eclipse),
            ("Odd and even", _place(left, LOW), page.odd_and_even),
            ("Transit times", _place(middle, LOW), page.timing),
            ("Fourier spectrum", _place(right, LOW), page.spectrum),
        )
        for title, place, draw in panels:
            _panel(figure.add_axes(place), title, draw)
        for edges, (title, notes) in zip(
            pairwise((0.025, 0.31, 0.595, 1.0)), page.texts(said), strict=True
        ):
            _write(figure, edges, title, notes)
        figure.suptitle(style.short_name(name), y=0.995, fontsize=15, **style.LITERAL)
        heading, colour = page.heading()
        look: dict[str, Any] = {"ha": "center", "va": "center", "color": colour, "size": 11}
        figure.text(0.5, 0.957, textwrap.fill(heading, 150, max_lines=2), **look, **style.LITERAL)
    return figure


def _place(left: float, row: tuple[float, float]) -> tuple[float, float, float, float]:
    return left, row[0], COLUMN_WIDTH, row[1]


def _panel(ax: Axes, title: str, draw: Callable[[Axes], str | None]) -> None:
    """Draw one panel, or the reason why it cannot be drawn. ``draw`` may return a fuller title."""
    try:
        title = draw(ax) or title
        ax.tick_params(direction="in")
    except ValueError as error:
        ax.clear()
        ax.set(xticks=[], yticks=[])
        reason = textwrap.fill(printable(str(error)), 42, max_lines=9)
        ax.text(0.5, 0.5, reason, ha="center", va="center", size=9, **style.LITERAL)
    ax.set_title(title, loc="left", y=1)


def _write(figure: Figure, edges: tuple[float, float], title: str, notes: Sequence[str]) -> None:
    """Write a column of text. Many lines or wide ones get smaller letters, so that none is lost."""
    # Letters are a few per cent wider at some resolutions, so the room in points has a margin.
    top, room = sum(TEXT), 0.9 * 72 * SIZE[0] * (edges[1] - edges[0])
    texts = list(map(printable, dict.fromkeys(notes)))
    for size in np.geomspace(9.5, 1, 40):
        # A letter is on average a little over half as wide as its size.
        wrap = partial(textwrap.wrap, width=int(room / size / 0.55), subsequent_indent="   ")
        if len(lines := [line for each in texts for line in wrap(each)]) * size <= N_LINES * 9.5:
            break
    figure.text(edges[0], top, title, va="top", weight="bold", size=11)
    body = figure.text(
        edges[0], top - 0.021, "\n".join(lines), va="top", size=size, **style.LITERAL
    )
    body.set_fontsize(size * min(room / (72 * body.get_window_extent().width / figure.dpi + 1), 1))


@dataclass(frozen=True, eq=False)
class Page:
    """The page's panels. What they share is made at first use, so each can fail on its own."""

    fold: Fold
    name: str
    given_fit: FitResult | None
    given_summary: Summary | None

    @cached_property
    def orbit(self) -> Fold:
        return self.fold if self.fold.denoised else denoise(self.fold, None)

    @cached_property
    def flat(self) -> FlatCadences:
        return flat_cadences(self.orbit, "This panel")

    @cached_property
    def features(self) -> tuple[Dip, Dip]:
        """The transit, taken from the fit if there is one, and the likeliest eclipse."""
        transit, second = close_ups(self.orbit)
        if isinstance(self.fit, ValueError) or not self.fit._cadences:
            return transit, second
        values, errors = self.fit.values, self.fit.errors
        significance = values["depth"] / (errors["depth"] or 1e-9)
        width = np.hypot(HALF_DEPTH * values["duration"], self.fold.solution.exposure)
        period = self.fold.solution.period
        fitted = Dip(values["t0"], width, values["depth"], significance)
        far_side = replace(second, centre=fitted.centre + period / 2, width=width)
        return fitted, second if second.significance else far_side

    @cached_property
    def fit(self) -> FitResult | ValueError:
        try:
            return self.given_fit or fit_planet(
                self.fold, None, None, None, Asked(None, None, None)
            )
        except ValueError as refusal:
            return refusal

    @cached_property
    def summary(self) -> Summary:
        self.fold.dated_fit("This panel")
        summary = self.given_summary or summarize(self.fold, self.name)
        if summary.get("odd_even") or not summary["transit"]:
            return summary
        return summary | {"odd_even": of_parts(self.fold, summary, True, None)["odd_even"]}

    def light_curve(self, ax: Axes) -> None:
        draw_light_curve(ax, self.orbit, self.flat, self.features[0].centre)

    def transit(self, ax: Axes) -> str | None:
        if isinstance(self.fit, ValueError):  # Without a fit, the data at `t0` are still shown.
            cadences.draw(self._close_up(self.features[0], "transit"), ax)
            return "Transit: no fit could be made"
        if not (fitted := self.fit._cadences):
            self.fit.plot(ax).set_title("")
            return None
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + RESIDUALS * height, width, (1 - RESIDUALS) * height))
        below = ax.figure.add_axes((left, bottom, width, RESIDUALS * height))
        below.tick_params(direction="in")
        (name,) = fitted.planets
        cadences.draw(replace(planet_view(fitted, name, False), title=""), ax, below)
        return None

    def whole_orbit(self, ax: Axes) -> None:
        transit, period = self.features[0], self.fold.solution.period
        view = flat_view(self.orbit, self.flat, transit.centre + period / 4, period / 2)
        (each,) = view.series
        # A deep transit runs off the panel, so that the rest of the orbit can be seen.
        rest = view.brighter * each.model[np.abs(each.grid + period / 4) > transit.width]
        noise = robust_sigma(each.residual) * np.sqrt(ORBIT_BINS / len(each.x))
        floor = np.nanmin(rest, initial=0) - ORBIT_ROOM * noise
        view = replace(view, floor=floor, n_bins=ORBIT_BINS)
        cadences.draw(
            on_axis(view, 1 / period, transit.centre / period + 0.25, "Orbital phase"), ax
        )

    def eclipse(self, ax: Axes) -> str:
        second, axis = self.features[1], self.fold.axis
        phase = f"{(second.centre - self.features[0].centre) / axis.period % 1:.3f}"
        view = self._close_up(second, f"phase {phase}")
        cadences.draw(replace(view, event=1 / (2 * CLOSE_UP_WIDTHS)), ax)
        # A window's depth is against a straight line, which a phase curve bends away from.
        if not isinstance(self.fit, ValueError) and "eclipse_depth" in self.fit.names:
            fitted = self.fit.quantities["eclipse_depth"]._number.times(1e6)
            return f"Eclipse: {as_text(fitted)} ppm"
        centre, reach = second.centre / axis.period, second.width / axis.period / 2
        for dip in self.summary["features"] if second.significance else ():
            if distance(dip["phase"], centre) < reach and (dip["depth"] or 0) > 0:
                size = with_error(dip["depth"], dip["depth_err"])
                return f"Eclipse: {size} {self.summary['depth_unit']}"
        window = axis.quantity(second.centre + axis.epoch), axis.quantity(second.width)
        found, (scale, unit) = (
            measures.depth_in(self.fold, *window, None),
            self.fold.scale.shown(True),
        )
        depth, error = scale * found.value.value, scale * found.error.value
        if not second.significance:
            return f"Depth at phase {phase}: {with_error(depth, error)} {unit}"
        return (
            f"{'Eclipse' if depth > 0 else 'Brightening'}: {with_error(abs(depth), error)} {unit}"
        )

    def _close_up(self, feature: Dip, place: str) -> cadences.View:
        reach = min(CLOSE_UP_WIDTHS * feature.width, self.fold.solution.period / 2)
        view = flat_view(self.orbit, self.flat, feature.centre, reach)
        return on_axis(view, 24.0, 0.0, f"Hours from {place}")

    def odd_and_even(self, ax: Axes) -> str:
        draw_parts(ax, self.orbit, self.flat, "odd_even", self.features[0], in_hours=True)
        both = self.summary.get("odd_even")
        return "Odd and even" + (f": {both['significance']:.1f}σ apart" if both else ": no test")

    def timing(self, ax: Axes) -> None:
        draw_timing(ax, listings.transit_times(self.fold))

    def spectrum(self, ax: Axes) -> None:
        draw_harmonics(ax, self.fold)
        ax.minorticks_off()
        for axis in (ax.xaxis, ax.yaxis):  # Labels as powers of ten need mathtext, which is slow.
            axis.set_major_formatter("{x:g}")

    def heading(self) -> tuple[str, str]:
        """The verdict as a sentence, and its colour."""
        try:
            found = verdict(self.fold, None if isinstance(self.fit, ValueError) else self.fit)
        except ValueError as error:
            return f"No verdict. {printable(str(error))}", style.DATA
        is_candidate = found.name == CANDIDATE
        return (
            f"Verdict: {found}." + f" {PIXELS}" * is_candidate,
            style.GREEN if is_candidate else style.NOISE,
        )

    def texts(self, said: Sequence[str]) -> list[tuple[str, list[str]]]:
        """Return each column's title and lines. ``said`` are the warnings from making the page."""
        try:
            summary = self.summary
        except ValueError as error:
            return [self._fitted(), ("The fold", []), ("Checks", [*said, str(error)])]
        facts = [f"{label}: {each}" for label, each in of_fold(summary)]
        checks = {c["remedy"]: c["name"] for c in summary["checks"] if not c["passed"]}
        notes = [f"{name}: {remedy}" for remedy, name in checks.items()]
        notes += [each for each in (*summary.get("warnings", ()), *said) if each not in checks]
        notes += [f"Corrected, {name}: {made}" for name, made in summary["corrections"].items()]
        n_checks, n_failed = len(summary["checks"]), len(failed_checks(summary))
        tally = f"{n_failed} of {n_checks} failed" if n_failed else f"all {n_checks} passed"
        return [
            self._fitted(),
            ("The fold", facts),
            (f"Checks of the fold: {tally}", notes),
        ]

    def _fitted(self) -> tuple[str, list[str]]:
        if isinstance(self.fit, ValueError):
            return "No fit", [str(self.fit)]
        lines, quantities = [], self.fit.quantities
        for name in (each for each in LISTED if each in quantities):
            label, number = LABELS[name], quantities[name]._number
            unit = label.shown or label.unit
            if np.isfinite(number.value):
                shown = self.fit._clock if name == "mid_transit" else unit_name(unit)
                lines.append(f"{label.words}: {as_text(number.times(label.unit.to(unit)))} {shown}")
        return "The fit", lines
