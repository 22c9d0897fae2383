"""Fit the stretches, correct them by what that fit shows, and find the errors of the solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.stretch import Stretch, all_sparse
from ..core.transforms import FAST_NODES, fast_count
from ..noise.filters import filter_cutoff
from ..noise.spectra import Periodogram
from . import sibling_waves, siblings
from .alternate import Settled, fit_harmonics
from .covariance import Covariance
from .design import Design, Resolution, group_by_exposure
from .errors import target_covariance
from .estimators import ESTIMATORS
from .pointing import with_pointing, without_shifts
from .settings import Diagnosis, Series, Settings
from .siblings import harm
from .solution import CadenceFit, FittedSolution, ripple_band
from .sparse import SparseFit

# A source is relevelled if the signal moves its median by this fraction of the signal's range.
OF_SIGNAL = 0.2
# A source is also relevelled if the signal moves its median by this fraction of the star's flux,
# since the depths would be wrong by that fraction.
OF_STAR = 0.005

# A harmonic is lost to another period if it keeps less than this fraction of its information.
UNRESOLVED = 0.2


def relevelled(
    stretches: Sequence[Stretch], fit: CadenceFit, proportional: bool | None
) -> list[Stretch]:
    """Move the stretches to the level of the source with the most cadences.

    The list is empty if all are on that level already. A night inside a transit, for example, has
    its median at the bottom of the transit. If ``proportional``, dividing by that median has also
    scaled its signal.
    """
    if proportional is None or len({each.source for each in fit.stretches}) == 1:
        return []
    source = np.concatenate([np.full(len(each.time), each.source) for each in fit.stretches])
    design = fit.design()
    signal, sources = design.synthesize(fit.harmonics), np.unique(source)
    rows = [source == each for each in sources]
    main = int(np.argmax([each.sum() for each in rows]))
    seen, level = np.transpose(
        [(np.median(signal[own]), np.median((design.flux - signal)[own])) for own in rows]
    )
    off = np.abs(seen - seen[main]) > min(OF_SIGNAL * np.ptp(signal), OF_STAR)
    if not off.any():
        return []
    # A source that was divided by its median was divided by 1 plus the signal there, which gives
    # both its shift and its gain. Other sources are shifted so that their residuals' medians agree.
    shifts = np.where(off, seen - seen[main] if proportional else level[main] - level, 0.0)
    by_source = dict(zip(sources.tolist(), shifts, strict=True))
    return [_moved(each, by_source.get(each.source, 0.0), proportional) for each in stretches]


def _moved(stretch: Stretch, shift: float, proportional: bool) -> Stretch:
    gain = 1 + shift if proportional and shift > -1 else 1.0
    return replace(stretch, flux=gain * stretch.flux + shift, flux_err=gain * stretch.flux_err)


@dataclass(frozen=True, eq=False)
class SteadyFit:
    """Least squares under the learned noise, with the other planets' dips set aside."""

    #: The stretches with all their cadences, including those that are set aside.
    stretches: Sequence[Stretch]
    settings: Settings
    resolved: Resolution
    claims: list[siblings.Claim]  #: The recurring dips, and the period that each belongs to.
    settled: Settled

    @classmethod
    def of(
        cls,
        stretches: Sequence[Stretch],
        settings: Settings,
        resolved: Resolution,
        claims: list[siblings.Claim] | None = None,
    ) -> "SteadyFit":
        """Fit the stretches. Without ``claims``, other planets' dips are sought in the raw flux."""
        periods, others = settings.periods, settings.other_periods
        if claims is None:
            claims = siblings.in_raw_flux(stretches, periods) if others else []
        # All resolved harmonics are fitted even if fewer are kept, or the rest of a transit would
        # pass for noise.
        n_fitted = max(settings.n_harmonics or 0, fast_count(resolved.auto))
        counts = n_fitted, *(sibling_waves.count(stretches, period) for period in others)
        kept = siblings.remaining(stretches, claims)
        design = Design(kept, periods, counts, resolved.exposure, FAST_NODES)
        settled = fit_harmonics(design, ESTIMATORS[settings.method].robust, settings.hasty)
        return cls(stretches, settings, resolved, claims, settled)

    @property
    def fit(self) -> CadenceFit:
        settled, design = self.settled, self.settled.equations.design
        return CadenceFit(
            stretches=tuple(design.stretches),
            noises=tuple(settled.equations.noises),
            periods=self.settings.periods,
            counts=tuple(part.stop - part.start for part in design.parts),
            harmonics=settled.harmonics,
            weighted=settled.weighted,
            exposure=design.exposure,
            deviation=settled.deviation,
        )

    @property
    def rough_covariance(self) -> Covariance:
        """The harmonics' covariance by the noise model, not yet checked against the residuals."""
        return self.settled.equations.covariance

    def corrected(self, stretches: Sequence[Stretch], changed: bool) -> "SteadyFit":
        """Fit again if the stretches have ``changed``, or if the residuals show further dips."""
        if self.settled.unfinished:  # It is too rough to correct anything by.
            return self
        hidden = siblings.in_residuals(self.fit, self.claims)
        if any(claim.set_aside and claim.shows_singly for claim in hidden):
            return self.of(stretches, self.settings, self.resolved, self.claims + hidden)
        return self.of(stretches, self.settings, self.resolved, self.claims) if changed else self

    def series(self) -> Series:
        """The target's harmonics by the chosen estimator, with their errors."""
        settings, settled, design = self.settings, self.settled, self.settled.equations.design
        fit, count = self.fit, design.parts[0].stop
        if settings.other_periods:
            fit = sibling_waves.without_empty_harmonics(fit)
            fit = replace(fit, aside=siblings.described(self.stretches, self.claims, fit))
        kept_by_each = [self._information_kept(k) for k in range(1, len(fit.periods))]
        kept = np.prod([np.ones(count), *kept_by_each], axis=0)
        n_kept = settings.n_harmonics or self._n_resolved(kept)

        periodograms = [Periodogram.of(residuals) for residuals in settled.residuals]
        covariance, lines = target_covariance(settled, periodograms, kept)
        line_share = np.zeros(count)
        for line in lines:
            index = line.harmonic - 1
            line_share[index] = (line.hidden / covariance.sigma[index]) ** 2 / 2

        estimate = ESTIMATORS[settings.method].estimate
        harmonics, covariance = estimate(fit, covariance, settings.combine)
        signal = design.synthesize(np.append(harmonics, settled.harmonics[count:]))
        harms = [
            harm(self.stretches, fit, self.claims, k, own[:n_kept], covariance.sigma[:n_kept])
            for k, own in enumerate(kept_by_each, start=1)
        ]
        cutoff = _cutoff(fit, periodograms)
        diagnosis = Diagnosis(
            self.resolved, harms, lines, settled.last_step, cutoff, settled.unfinished
        )
        outlying = settled.weighted * np.concatenate([each.outliers for each in fit.noises])
        mean = float(np.mean(design.flux - signal - outlying))
        return Series(fit, mean, harmonics, covariance, n_kept, diagnosis, line_share)

    def _information_kept(self, index: int) -> Floats:
        """The part of each harmonic's information that period ``index`` leaves to the target."""
        has_dip = any(claim.set_aside and claim.signal == index for claim in self.claims)
        settled = self.settled
        return sibling_waves.information_kept(settled.equations, settled.harmonics, index, has_dip)

    def _n_resolved(self, kept: Floats) -> int:
        """Count the harmonics to keep.

        The series ends at the first harmonic beyond Nyquist that aliases onto another planet's.
        """
        nyquist = self.resolved.nyquist
        lost = np.flatnonzero(kept[nyquist:] < UNRESOLVED) + nyquist
        return max(int(lost.min(initial=len(kept))), 1)


def _cutoff(fit: CadenceFit, periodograms: Sequence[Periodogram]) -> float:
    """The frequency below which a filter had emptied the flux, or 0.

    Each exposure time is judged apart, since a filter's window is often counted in cadences.
    """
    groups = (
        [periodograms[k] for k in members if not fit.stretches[k].sparse]
        for members in group_by_exposure(fit.stretches)
    )
    fitted = 1 / fit.visits
    return max((filter_cutoff(group, fitted) for group in groups if group), default=0.0)


def solve(stretches: Sequence[Stretch], settings: Settings, resolved: Resolution) -> Series:
    """Fit all the harmonics that the sampling resolves.

    Three things can be learned only once the signal is roughly known: how it moves the star's
    centroid, how it moves each source's median, and which dips of other planets it had hidden. The
    first fit tells all three, and there is a second only if one of them changes the data.
    """
    kind = SparseFit if all_sparse(stretches) else SteadyFit
    used = [with_pointing(stretch) for stretch in stretches]
    fitted = kind.of(used, settings, resolved)

    cleaned = without_shifts(stretches, fitted.fit, fitted.rough_covariance)
    used = [with_pointing(stretch) for stretch in cleaned] if cleaned else used
    levelled = relevelled(used, fitted.fit, settings.proportional)
    fitted = fitted.corrected(levelled or used, changed=bool(cleaned or levelled))
    return fitted.series()


def as_asked(series: Series, settings: Settings) -> FittedSolution:
    """Cut the series to the harmonics that are kept, and mirror it if the signal is symmetric."""
    harmonics, covariance, n_kept = series.harmonics, series.covariance, series.n_kept
    if n_kept < len(harmonics):
        # Cutting the series spreads the values in unobserved phases (holes) into the observed ones,
        # so the holes are first filled with straight lines.
        harmonics = covariance.bridge_holes(harmonics)[:n_kept]
        covariance = covariance.truncated(n_kept)
    if settings.symmetric:
        harmonics, covariance = harmonics.real + 0j, covariance.mirrored()
        if covariance.holes.all():
            raise ValueError(
                "No phase was observed on both sides of `t0`, so none can be averaged with its "
                "mirror image. Leave `symmetric` off."
            )
    # A user who asks for a number of harmonics wants the errors of just that series, so the ripple
    # from the missing harmonics is then left out.
    rings = settings.n_harmonics is None
    return FittedSolution(
        period=settings.period,
        mean=series.mean,
        harmonics=harmonics,
        covariance=covariance,
        ripple=covariance.bridge_holes(harmonics) * ripple_band(n_kept) * rings,
        exposure=series.fit.exposure,
        method=settings.method,
        combine=settings.combine,
        symmetric=settings.symmetric,
        fit=series.fit,
        line_share=None if series.line_share is None else series.line_share[:n_kept],
    )
