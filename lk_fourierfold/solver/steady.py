"""The fit of data with a steady cadence, beside any other planets, and its errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.stretch import Stretch
from ..harmonics.covariance import Covariance
from ..harmonics.design import Design
from ..harmonics.sampling import Resolution, group_by_exposure
from ..harmonics.transforms import FAST_NODES, fast_count
from ..noise.filters import filter_cutoff
from ..noise.periodogram import Periodogram
from .alternate import Settled, fit_harmonics
from .errors import target_covariance
from .estimators import ESTIMATORS
from .settings import Diagnosis, Series, Settings
from .siblings import aside, search, waves
from .siblings.harm import harm
from .solution import CadenceFit

# A harmonic is lost to another period if it keeps less than this fraction of its information.
UNRESOLVED = 0.2


@dataclass(frozen=True, eq=False)
class SteadyFit:
    """Least squares under the learned noise, with the other planets' dips set aside."""

    #: The stretches with all their cadences, including those that are set aside.
    stretches: Sequence[Stretch]
    settings: Settings
    resolved: Resolution
    claims: list[search.Claim]  #: The recurring dips, and the period that each belongs to.
    settled: Settled

    @classmethod
    def of(
        cls,
        stretches: Sequence[Stretch],
        settings: Settings,
        resolved: Resolution,
        claims: list[search.Claim] | None = None,
    ) -> "SteadyFit":
        """Fit the stretches. Without ``claims``, other planets' dips are sought in the raw flux."""
        periods, others = settings.periods, settings.other_periods
        if claims is None:
            claims = search.in_raw_flux(stretches, periods) if others else []
        # All resolved harmonics are fitted even if fewer are kept, or the rest of a transit would
        # pass for noise.
        n_fitted = max(settings.n_harmonics or 0, fast_count(resolved.auto))
        counts = n_fitted, *(waves.count(stretches, period) for period in others)
        kept = aside.remaining(stretches, claims)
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
        hidden = search.in_residuals(self.fit, self.claims)
        if any(claim.set_aside and claim.shows_singly for claim in hidden):
            return self.of(stretches, self.settings, self.resolved, self.claims + hidden)
        return self.of(stretches, self.settings, self.resolved, self.claims) if changed else self

    def series(self) -> Series:
        """The target's harmonics by the chosen estimator, with their errors."""
        settings, settled, design = self.settings, self.settled, self.settled.equations.design
        fit, count = self.fit, design.parts[0].stop
        if settings.other_periods:
            fit = waves.without_empty_harmonics(fit)
            fit = replace(fit, aside=aside.described(self.stretches, self.claims, fit))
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
        return waves.information_kept(settled.equations, settled.harmonics, index, has_dip)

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
