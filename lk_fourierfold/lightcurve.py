"""`FourierFoldedLightCurve`: the public methods of a fold, whose work is done elsewhere."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import astropy.units as u
from astropy.io.fits import HDUList
from astropy.table import QTable
from astropy.time import Time
from lightkurve import LightCurve
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import citizen, page
from .citizen import CarryingLightCurve
from .core.clock import keywords
from .core.inputs import FilePath, Labels, Phase
from .core.progress import with_progress
from .fitting import custom
from .fitting.entry import fit_planet
from .fitting.model.setup import Asked, Priors
from .fitting.output.fit import FitResult
from .fitting.steps import data
from .fitting.steps.data import Model
from .results import listings, measures, parts
from .results.checks import table as checks
from .results.checks.following import warn_if_off
from .results.parts import odd_even
from .results.storage import fits_file
from .searches.silhouettes import OblatenessSearch, RingSearch, search_oblateness, search_rings
from .searches.trojans import TrojanSearch, search_trojans
from .show import comparison, spectrum
from .show.parts import plot_river, plot_split
from .show.style import Panels
from .show.timing import plot_timing
from .transits.denoise import denoise, detrended


class FourierFoldedLightCurve(CarryingLightCurve):
    """A whole orbit, as `fourier_fold` recovers it.

    It is a `~lightkurve.FoldedLightCurve` whose rows are an even grid of phases. Scaling or
    shifting the flux carries over to the harmonics and to all that is measured. A slice keeps the
    whole orbit's harmonics. The errors of neighbouring rows are correlated, so measure with
    `depth`, `fit` or `bin`, not from the rows.

    A phase or a duration always has a unit: a time, an angle such as ``0.5 * u.cycle``, or the
    dimensionless `~astropy.units.Quantity` of a normalized phase.
    """

    def _repr_html_(self) -> str:
        rows: str = super()._repr_html_()
        return citizen.about(fold) + rows if (fold := self._current()) else rows

    @property
    def harmonics(self) -> QTable:
        """The Fourier series: ``m``, ``frequency``, ``a``, ``b``, ``a_err`` and ``b_err``.

        The flux is its mean plus the sum of ``a cos(2 pi m (t - t0) / P) + b sin(...)``. It is the
        signal as one exposure smears it: the shortest that makes up a fifth of the data. After
        `denoised`, it is the denoised series.
        """
        return listings.harmonics(replace(self._fold, solution=self._fold.shown))

    @property
    def segments(self) -> list[listings.SegmentResult]:
        """For each segment: its ``window``, ``n_orbits``, ``spectrum`` and own ``harmonics``."""
        return listings.segments(self._fold)

    @property
    def corrections(self) -> dict[str, str]:
        """What was done to the data without being asked for, with one sentence for each.

        The names are ``pointing``, ``dilution``, ``barycentric`` and ``transit_times``.
        """
        return dict(self._fold.corrections)

    @with_progress()
    def check(self) -> QTable:
        """Say whether this fold can be believed.

        Returns
        -------
        QTable
            A row for each check: its ``name`` and ``value``, whether it ``passed``, and if not,
            the cause and the ``remedy``. Every warning of the fold is one of these.
        """
        return checks.table(self._fold)

    def evaluate(self, when: Phase | Time) -> u.Quantity:
        """Return the signal at any phases or dates.

        Parameters
        ----------
        when : Quantity, TimeDelta or Time
            Phases on this curve's axis, or dates. Those in a light curve's own scale, such as UTC,
            are made barycentric as it was.

        Returns
        -------
        Quantity
            The flux; NaN at phases that were never observed.
        """
        fold = self._fold
        return u.Quantity(fold.shown.curve(fold.phase_of(when)), fold.unit, subok=True)

    def residuals(self) -> LightCurve:
        """Return the data minus the periodic signals: the star, the instrument and the noise.

        Among few orbits the unbiased fold holds some of the star's rotation. Those of `denoised`
        have all of it.

        Returns
        -------
        LightCurve
            About zero, at the cadences that were used, in order of time.
        """
        return self._labelled(listings.residuals(self._fold))

    @with_progress()
    def detrended(self) -> LightCurve:
        """Return the flat light curve: the data without the star's variations and the trends.

        It keeps what `denoised` keeps, the other periods, and each transit's own depth and time. A
        transit at ``t0`` that is too weak to be found is kept too.

        Returns
        -------
        LightCurve
            At the cadences that were used, with their white noise and outliers. The trend bends a
            little toward the denoised curve, so measure on the fold, and not on this.
        """
        return self._labelled(detrended(self._fold))

    @property
    def regressors(self) -> QTable:
        """The fitted trends: ``segment``, ``start``, ``name``, ``coefficient`` and ``error``.

        Each stretch of data, from the date ``start`` on, has its own coefficients, in flux for
        one unit of the regressor. Collinear regressors share theirs.
        """
        return listings.regressors(self._fold)

    def depth(self, phase: Phase, duration: Phase, baseline: Phase | None = None) -> measures.Depth:
        """Measure the mean flux in a window, below that of the flanks on both sides.

        For a limb-darkened transit this is less than the central depth, which `fit` gives.

        Parameters
        ----------
        phase : Quantity or TimeDelta
            The window's centre, on this curve's axis.
        duration : Quantity or TimeDelta
            Its width.
        baseline : Quantity or TimeDelta, optional
            The width of each flank. By default it is the duration, or what the orbit has left.

        Returns
        -------
        Depth
            With ``value`` and ``error`` in the unit of the flux; positive for a dip.
        """
        found = measures.depth_in(self._fold, phase, duration, baseline)
        warn_if_off(self._fold, duration, phase)
        return found

    def symmetry(self) -> measures.Symmetry:
        """Test whether the sines are pure noise, as they are for a signal symmetric about ``t0``.

        Returns
        -------
        Symmetry
            With ``chi2``, ``dof`` and ``probability``. A small probability shows an asymmetric
            signal, or a wrong ``t0``.
        """
        return measures.symmetry_of(self._fold)

    def chi2(self, model: Model) -> float:
        """Return a model's chi-square, computed in Fourier space with the full covariance.

        Parameters
        ----------
        model : callable
            From an array of days since mid-transit, within half a period, to the flux in this
            curve's unit. It is averaged over the exposure here, and its mean level is ignored.
            On a stack, the phase is in orbits.

        Returns
        -------
        float
        """
        return data.chi2(self._fold, model)

    def log_likelihood(self, model: Model) -> float:
        """Return a model's Gaussian log-likelihood, cheaply enough for a sampler.

        Parameters
        ----------
        model : callable
            As for `chi2`.

        Returns
        -------
        float
            Minus infinity if the model is not finite.
        """
        return data.log_likelihood(self._fold, model)

    @with_progress()
    def fit(
        self,
        model: Model,
        p0: Sequence[float] | Mapping[str, float],
        *,
        bounds: custom.Bounds | None = None,
    ) -> FitResult:
        """Fit a model's parameters by least squares in Fourier space.

        Parameters
        ----------
        model : callable
            ``model(phase, *parameters)``, and otherwise as for `chi2`.
        p0 : sequence or dict of float
            The first guess. The entries of a dict are passed as keywords.
        bounds : dict or sequence, optional
            ``(lower, upper)`` for some parameters by name, or for each in order.

        Returns
        -------
        FitResult
            With ``values``, ``errors``, ``covariance``, ``chi2`` and ``bic``.
        """
        return custom.fit(self._fold, model, p0, bounds)

    @with_progress()
    def fit_transit(
        self,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: Priors | None = None,
        star: Mapping[str, Any] | None = None,
        eccentric: bool | None = None,
        chromatic: bool | None = None,
    ) -> FitResult:
        """Fit a planet's transit to the cadences, with no start needed.

        The period is fitted too, and the limb darkening is quadratic. A phase curve, an eclipse and
        any other significant feature are left free. A luminous companion has its light fitted.

        Parameters
        ----------
        fixed : dict of float, optional
            Values by name, in the units below.
        priors : dict of (mean, sigma), optional
            Gaussian priors, on any of the names, or on ``period``.
        star : dict, optional
            Any of ``radius`` and ``mass`` (the Sun's), ``density`` (g/cm^3), ``teff`` (K) and
            ``logg``. Each is a number, a Quantity or (mean, sigma). They constrain the orbit and
            the limb darkening, and add physical values to ``quantities``.
        eccentric : bool, optional
            Whether to fit ``eccentricity`` and ``omega`` (degrees; 90 for a transit at periastron).
            By default they are fitted if no circle suits the eclipse or the star's density.
        chromatic : bool, optional
            Whether each band has its own radius ratio. By default it has if their depths differ.

        Returns
        -------
        FitResult
            With ``radius_ratio``, ``a_over_r``, ``impact``, ``u1``, ``u2``, ``t0`` (days after the
            fold's), ``depth`` (central, in relative flux), ``duration`` (days from first to last
            contact) and the star's ``density`` (g/cm^3). A fixed value has the error 0. Its
            ``quantities`` have the period, a mid-transit time and all else.
        """
        asked = Asked(eclipse=None, eccentric=eccentric, chromatic=chromatic)
        return fit_planet(self._fold, fixed, priors, star, asked)

    @with_progress()
    def fit_phase_curve(
        self,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: Priors | None = None,
        star: Mapping[str, Any] | None = None,
        eccentric: bool | None = None,
        chromatic: bool | None = None,
    ) -> FitResult:
        """Fit the transit, the eclipse, the planet's light and the star's tide together.

        Parameters
        ----------
        fixed, priors, star, eccentric, chromatic
            As for `fit_transit`. Beaming and the offset are the same sine, so ``beaming`` is fixed
            at 0 unless one of the two is given as fixed.

        Returns
        -------
        FitResult
            As from `fit_transit`, and with ``eclipse_depth``, ``eclipse_offset`` (days after phase
            0.5; not fitted if no eclipse can be timed), the planet's ``amplitude`` (half of peak to
            peak), its ``offset`` (degrees by which the peak precedes phase 0.5), ``night_side``,
            ``ellipsoidal`` and ``beaming``. Sizes are in relative flux.
        """
        asked = Asked(eclipse=True, eccentric=eccentric, chromatic=chromatic)
        return fit_planet(self._fold, fixed, priors, star, asked)

    @with_progress()
    def search_rings(self, star: Mapping[str, Any] | None = None) -> RingSearch:
        """Fit the transit with and without a ring, and rule out what else could pass for one.

        Parameters
        ----------
        star : dict, optional
            As for `fit_transit`. Its density and temperature tighten the limits.

        Returns
        -------
        RingSearch
            With both fits, whether the ring is a ``candidate``, the ``reasons`` against it, an
            ``upper_limit`` on its size, and the ``completeness`` over all orientations.
        """
        return search_rings(self._fold, star)

    @with_progress()
    def search_oblateness(self, star: Mapping[str, Any] | None = None) -> OblatenessSearch:
        """Fit the transit of a round planet and of a flattened one, as `search_rings` does.

        Parameters
        ----------
        star : dict, optional
            As for `fit_transit`. Its density and temperature tighten the limits.

        Returns
        -------
        OblatenessSearch
        """
        return search_oblateness(self._fold, star)

    @with_progress()
    def search_trojans(
        self, star: Mapping[str, Any] | None = None, libration: float | u.Quantity | None = None
    ) -> TrojanSearch:
        """Fit a dip at both Lagrange points, beside the transit, the eclipse and the phase curve.

        Parameters
        ----------
        star : dict, optional
            As for `fit_transit`. Its radius gives the limits in kilometres.
        libration : float or Quantity, optional
            The degrees by which a body or a swarm swings to each side of its point; 0 for a body
            at rest. By default all up to 30 are tried, and the limits hold for each.

        Returns
        -------
        TrojanSearch
            With the depth, the ``upper_limit`` and the verdict of the ``leading`` point and of the
            ``trailing`` one.
        """
        return search_trojans(self._fold, star, libration)

    @with_progress()
    def find_dips(
        self, durations: Phase | Sequence[Phase] | None = None, *, max_false_alarm: float = 0.01
    ) -> QTable:
        """Search the whole orbit for dips and brightenings, with no model.

        Parameters
        ----------
        durations : Quantity, optional
            The widths to try, of at most a quarter of the orbit. By default they run from two rows
            to an eighth of it.
        max_false_alarm : float
            List only features that noise alone would match, anywhere in the search, with at most
            this probability.

        Returns
        -------
        QTable
            ``phase``, ``duration``, ``depth`` (negative for a brightening), ``error`` and
            ``false_alarm_probability``, the most significant first. A symmetric curve lists each
            mirrored pair once.
        """
        return measures.find_dips(self._fold, durations, max_false_alarm)

    @with_progress()
    def denoised(self, duration: Phase | None = None) -> Self:
        """Return the best estimate of the orbit: noise is shrunk away, and what is real stays.

        Its rows, bins, `evaluate` and `harmonics` are the mean under a prior that is learned from
        the data, and their errors include the shrinkage. It is for pictures. What is too weak to
        tell from noise is lost, so `depth`, `fit`, `chi2`, `find_dips`, `stack` and all other
        measurements on it use the unbiased harmonics.

        Parameters
        ----------
        duration : Quantity or TimeDelta, optional
            The width of a window that is left free. It lies on the transit that ``t0`` stands for,
            or at phase 0 if that is too weak to be found.

        Returns
        -------
        FourierFoldedLightCurve
            On the full grid of phases.
        """
        return self._from_fold(denoise(self._fold, duration), self.meta)

    def remove_baseline(self, duration: Phase) -> Self:
        """Return the curve without its slow variations, the planet's own phase curve included.

        This assumes that the orbit is flat, but for the transit and other significant features no
        longer than ``duration``. Those keep their depth. `fit` and `chi2` then leave out the
        harmonics that went into the baseline.

        Parameters
        ----------
        duration : Quantity or TimeDelta
            The longest feature to keep: at least the transit's whole duration.

        Returns
        -------
        FourierFoldedLightCurve
            On the full grid of phases.
        """
        return self._from_fold(measures.without_baseline(self._fold, duration), self.meta)

    @with_progress()
    def split(self, by: Labels) -> dict[Hashable, Self]:
        """Fold subsets of the cadences, each under the whole fold's noise model.

        Other periods and the regressors' trends are taken out as the whole fold found them.

        Parameters
        ----------
        by : str, array or dict
            ``"odd_even"``, ``"segment"``, ``"band"``, a label for each cadence of `residuals`, one
            for each orbit from the first to the last, or a dict from an orbit's number to a label.

        Returns
        -------
        dict of FourierFoldedLightCurve
            By label. The orbit of ``t0`` is number 0, and ``"even"``. The parts are unbiased, and
            keep their baseline.
        """
        meta = {key: value for key, value in self.meta.items() if key != "DENOISED"}
        found = parts.split(self._fold, by)
        return {name: self._from_fold(fold, meta) for name, fold in found.items()}

    @with_progress()
    def odd_even(self, duration: Phase | None = None) -> parts.OddEven:
        """Compare the transit's depth in odd and in even orbits, which differ for a binary.

        Parameters
        ----------
        duration : Quantity or TimeDelta, optional
            The width of the window, as for `depth`. It lies on the transit, or at phase 0 if none
            shows. By default it runs from mid-ingress to mid-egress of the most significant dip.

        Returns
        -------
        OddEven
            With ``odd``, ``even``, their ``difference`` and its ``significance``.
        """
        return odd_even(self._fold, duration)

    def plot_split(self, by: Labels = "odd_even", ax: Axes | None = None) -> Axes:
        """Plot the transit of each part over the others, as bins of `detrended`.

        Parameters
        ----------
        by : str, array or dict
            As for `split`.
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return plot_split(self._fold, by, self.meta.get("LABEL"), ax)

    def plot_river(self, ax: Axes | None = None) -> Axes:
        """Plot `detrended` about the transit as an image, with a row for each orbit.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return plot_river(self._fold, self.meta.get("LABEL"), ax)

    @with_progress()
    def timing(self) -> QTable:
        """Measure each transit's time and depth, with the reconstruction as the template.

        Returns
        -------
        QTable
            For each transit that was observed: its ``epoch``, the predicted ``time``, the
            ``offset`` from it with ``offset_err``, and the relative ``depth`` with ``depth_err``;
            the observed ``mid_transit`` with ``mid_transit_err``; and each ``band`` that saw it.
        """
        return listings.transit_times(self._fold)

    @with_progress()
    def plot_timing(self, ax: Axes | None = None) -> Axes:
        """Plot the observed minus the computed time of each transit.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return plot_timing(self.timing(), self.meta.get("LABEL"), ax)

    def plot_spectrum(
        self, ax: Axes | None = None, *, segment: int | None = None, show_segments: bool = False
    ) -> Axes:
        """Plot the spectrum, split into signal and noise.

        Parameters
        ----------
        ax : Axes, optional
        segment : int, optional
            An index into `segments`; by default the one observed for longest.
        show_segments : bool
            Instead, draw each segment's harmonics around their combination.

        Returns
        -------
        Axes
        """
        label = self.meta.get("LABEL")
        return spectrum.plot_spectrum(self._fold, label, ax, segment, show_segments)

    @with_progress()
    def plot_comparison(
        self, ax: Panels | None = None, *, bins: int | None = None, cycles: int = 1
    ) -> Panels:
        """Plot a plain fold, a fold after `flatten`, and this result, on the same bins and scales.

        `flatten` gets a mask, and a window that suits the transit. This result is drawn as the bins
        of `detrended`, on the `denoised` curve with its error band.

        Parameters
        ----------
        ax : (3, 3) array of Axes, optional
            A row each for the orbit, the transit and the zoom, and a column for each method.
        bins : int, optional
            The number of bins over the orbit. Close-ups choose their own.
        cycles : int
            How many times the whole orbit is drawn, side by side.

        Returns
        -------
        (3, 3) array of Axes
        """
        return comparison.plot_comparison(self._fold, self.meta.get("LABEL"), ax, bins, cycles)

    @with_progress()
    def plot_summary(self, fit: FitResult | None = None) -> Figure:
        """Draw one page to judge a planet by.

        The verdict of `search_planets` heads it. It has the light curve, the transit with its fit,
        the whole orbit, the eclipse, odd against even, the transit times, the spectrum, the values,
        and each failed check with its remedy. A panel that cannot be made says why, and any warning
        is written on the page.

        Parameters
        ----------
        fit : FitResult, optional
            A planet's fit to these data. By default, that of `fit_transit`.

        Returns
        -------
        Figure
        """
        return page.plot_summary(self._fold, self.meta.get("LABEL") or "", fit)

    def plot_diagnostics(self, ax: Panels | None = None, *, segment: int | None = None) -> Panels:
        """Plot the paper's four steps: the window, its spectrum, their split, and the harmonics.

        Parameters
        ----------
        ax : sequence of 4 Axes, optional
        segment : int, optional
            An index into `segments`; by default the one observed for longest.

        Returns
        -------
        array of 4 Axes
        """
        return spectrum.plot_diagnostics(self._fold, self.meta.get("LABEL"), ax, segment)

    def to_fits(self, path: FilePath | None = None, overwrite: bool = False) -> HDUList | None:
        """Save the whole result, cadences included, for `read` to restore.

        Parameters
        ----------
        path : str or path, optional
            Without one, nothing is written.
        overwrite : bool
            Whether to replace an existing file.

        Returns
        -------
        HDUList or None
            The file's contents, if no path was given.
        """
        return fits_file.save(self, self._matched()[1], path, overwrite)

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Open a file that `to_fits` or the command wrote.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        FourierFoldedLightCurve
        """
        return cls._from_columns(*fits_file.load(path))

    def _labelled(self, curve: LightCurve) -> LightCurve:
        curve.meta.update({key: self.meta[key] for key in ("LABEL", "MISSION") if key in self.meta})
        curve.meta.update(keywords(self._fold.clock.name, curve.time.scale))
        return curve
