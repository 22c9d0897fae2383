"""The verdict on a signal: a planet's candidate, a binary, or a false alarm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, robust_sigma
from ...noise.dips.orbits import Trend
from ...noise.dips.paths import River
from ...physics.host import SOLAR_DENSITY, Star, dwarf_radius
from ...physics.orbit import DENSITY
from .scan import Scan
from .signal import Signal

# A test fails from so many standard deviations.
FAILING_SIGMA = 4.0
# Spots and the apertures of different sectors change a transit's depth by about this part.
DEPTH_DOUBT = 0.05
# A transit is missing if it has under this part of the others' depth.
MISSING_DEPTH = 0.35
#: Transits that are missing may hold this part of the information, and glitches this part.
MOST_MISSING, MOST_GLITCHES = 0.2, 0.45
# Among so few transits, each must have this significance.
FEW_TRANSITS, SHOWS = 3, 2.5
# The significance that a signal must keep under the noise beside it.
LEAST_SNR = 5.0
# A dip of another shape may gain this part of the transit's chi-square.
MOST_MISFIT, MOST_MISFIT_OF_ONE = 0.15, 0.03
# The days after a long gap in which Kepler's focus settles.
SETTLING = 1.5
# The part of a single dip's significance that each edge must have. Two alike have 0.7 or more.
WEAKER_EDGE = 0.5
# The part that it must keep without the cadences beside any gap in it: half its chi-square.
STANDS_ALONE = 0.7
# About one of few dips, the cadences may scatter by this factor more than usual.
MOST_UNREST = 2.0
# The part of its significance that a transit keeps beside smooth waves.
STANDS_OUT = 0.45
# Its significance over the scatter of that at other phases. A sine's trough reaches 1.
LEAST_CONTRAST = 3.5
# Spots can make a signal of up to this significance at the first so many harmonics of the rotation.
# Among fewer orbits than the last number, a planet would too often share such a period by chance.
SPOT_SIGMA, N_OVERTONES, MANY = 12.0, 6, 10
# No planet's transit lasts this part of its orbit. K2-141 b's lasts 0.14. A dip that does is taken
# for a binary's from this significance on, unless it lasts twice as long.
LONGEST_IN_ORBITS, PLAIN = 0.22, 30.0
# The days between K2's thruster firings, and the multiples of that at which its noise repeats.
THRUSTERS, THRUSTER_MULTIPLES = 0.245203, (1, 2, 4, 8)
# The Julian dates of K2's first and last data.
K2_DATES = (2456690.0, 2458390.0)

# The radius of the largest planets, in the Earth's, with a margin: 2.3 times Jupiter's.
LARGEST_PLANET = 26.0
# The Sun's radius in the Earth's.
SOLAR_RADIUS = 109.1
# A planet's surface is at most this times (R/a)^2 as bright as its star's: 5/3 if it reflects all
# light and emits it too, and more as an orbit is smaller than a central transit suggests.
BRIGHTEST_SURFACE = 4.0
# In visible light, none is brighter than this. KELT-9 b has 0.1.
HOTTEST_SURFACE = 0.15
# An eccentricity of 0.7 lengthens a transit by this factor at most.
ECCENTRIC_STRETCH = 2.4

CANDIDATE, BINARY, FALSE_ALARM, WEAK = "candidate", "binary", "false alarm", "not significant"
#: What no verdict covers.
PIXELS = "Pixels are not vetted, so a dip may be a neighbour's."


def reasons_against(signal: Signal, left: Scan, zero: float) -> tuple[str, ...]:
    """Why a signal is false. ``left`` lacks it, and ``zero`` is the Julian date of day 0."""
    return *_unlike_transits(signal, left), *_of_star(signal, left), *_thrusters(signal, zero)


def alone(signal: Signal, left: Scan) -> float:
    """The log odds of a few dips that need no period to be believed; else minus infinity."""
    own, dips = signal.transits, left.at_width(signal.shape.width)
    sound = (
        (own.is_whole | _agree(signal)) & ~own.is_glitch & left.grid.is_single(signal.shape.width)
    )
    clearest = np.sort(np.where(sound, own.significance, 0))[::-1][:FEW_TRANSITS]
    odds = (clearest.clip(0) / max(dips.map.scatter, 1)) ** 2 / 2 - np.log(dips.n_independent)
    # A period rests on two dips or more, which all count as the faintest of them does.
    together = (odds * np.arange(1, len(odds) + 1))[len(odds) > 1 :]
    return float(together.max()) if np.any(together > 0) else -np.inf


def missing(signal: Signal) -> Bools:
    """The transits that surely lack most of the usual depth."""
    own = signal.transits
    return (own.size < MISSING_DEPTH * own.usual) & (
        own.usual - own.size > FAILING_SIGMA * own.error
    )


def duty(signal: Signal) -> float:
    """The part of the orbit that a transit lasts; 0 while its period is in doubt."""
    return signal.shape.duration / signal.period * (len(signal.transits.orbit) >= FEW_TRANSITS)


def _agree(signal: Signal) -> bool:
    """Whether several dips are measured to be alike, as no glitches at gaps would be."""
    own = signal.transits
    return len(own.orbit) > 1 and all(np.abs(own.size - 1) + 2 * own.error < 3 * DEPTH_DOUBT)


def _unlike_transits(signal: Signal, left: Scan) -> Iterator[str]:
    own = signal.transits
    count, weight = len(own.orbit), own.error**-2
    if count <= FEW_TRANSITS and own.is_whole.sum() < max(count - 1, 1) and not _agree(signal):
        yield "it lies at the edges of gaps"
        return
    is_missing = missing(signal)
    if count <= FEW_TRANSITS:
        is_missing |= (own.significance < SHOWS) & (own.is_whole | (count < FEW_TRANSITS))
    is_glitch, strength = own.is_glitch, np.maximum(own.size, 0) * weight
    if count < FEW_TRANSITS:
        is_glitch |= [signal.unrest(each) > MOST_UNREST for each in own.date]
        is_glitch |= list(map(signal.holds_shock, own.orbit))
    if count <= 2 * FEW_TRANSITS and strength[is_glitch].sum() > MOST_GLITCHES * strength.sum():
        which = "the dip" if count == 1 else f"{is_glitch.sum()} of the {count} dips"
        yield f"jumps, flares or outliers explain {which}"
    elif weight[is_missing].sum() > MOST_MISSING * weight.sum() * (count > FEW_TRANSITS):
        yield f"{is_missing.sum()} of the {count} transits do not show"
    elif count < FEW_TRANSITS and not left.grid.is_single(signal.shape.width):
        yield "it is too brief for a long orbit, and may be a few bad cadences"
    elif count == 1 and _is_settling(signal):
        yield "it is a slow dip just after a gap, as when the telescope's focus settles"
    elif count < FEW_TRANSITS and _lacks_edge(signal):
        yield "only one edge of a dip shows, as of a jump"
    elif count < FEW_TRANSITS and _surrounds_gap(signal):
        yield "a dip surrounds missing cadences, as when the telescope's pointing was lost"
    chi2, dof = signal.misfit()
    allowed = MOST_MISFIT if count > 1 else MOST_MISFIT_OF_ONE
    if chi2 - dof > allowed * signal.snr**2 + FAILING_SIGMA * np.sqrt(2 * dof):
        yield "it has not the shape of a transit"


def _lacks_edge(signal: Signal) -> bool:
    own = signal.transits
    # A second dip vouches for the first, so less is asked of each.
    part = WEAKER_EDGE if len(own.orbit) == 1 else WEAKER_EDGE * 0.7
    pairs = zip(own.orbit[own.is_whole], own.significance[own.is_whole], strict=True)
    return any(signal.snr_of_weaker_edge(orbit) < part * snr for orbit, snr in pairs)


def _surrounds_gap(signal: Signal) -> bool:
    """A pipeline drops the worst cadences of a glitch, and what remains can look like a transit."""
    own = signal.transits
    pairs = zip(own.orbit[own.is_whole], own.significance[own.is_whole], strict=True)
    return any(signal.snr_away_from_gaps(orbit) < STANDS_ALONE * snr for orbit, snr in pairs)


def _is_settling(signal: Signal) -> bool:
    start = signal.transits.date[0] - signal.shape.duration / 2
    stretches = signal.data.stretches
    resumed = np.concatenate([np.append(e.time[0], e.time[e.after_long_gap]) for e in stretches])
    is_soon = (start > resumed) & (start < resumed + SETTLING)
    return bool(signal.shape.duration > SETTLING / 4 and is_soon.any())


def _of_star(signal: Signal, left: Scan) -> Iterator[str]:
    if signal.snr < LEAST_SNR:
        yield "the star's own variations explain it"
    elif duty(signal) > LONGEST_IN_ORBITS:
        if signal.snr < PLAIN or duty(signal) > 2 * LONGEST_IN_ORBITS:
            yield "it lasts too much of its period for a transit, as the star's own variations do"
    elif len(signal.transits.orbit) > 1 and (
        signal.snr_beside_waves() < min(STANDS_OUT * signal.snr, FAILING_SIGMA)
        or signal.snr < LEAST_CONTRAST * _at_other_phases(signal, left)
        or _is_overtone(signal)
    ):
        yield "the star varies with this period at all phases, as by rotation or pulsation"


def _is_overtone(signal: Signal) -> bool:
    """Whether a faint signal of many orbits has a harmonic of the star's strongest period."""
    if signal.snr > SPOT_SIGMA or len(signal.transits.orbit) < MANY:
        return False
    found = []
    for stretch, noise in zip(signal.data.stretches, signal.data.noises, strict=True):
        lines = noise.spectrum.only(noise.spectrum.lines)
        if lines.variance.sum() > noise.spectrum.white:
            # With spots on both sides, the strongest line is itself the second harmonic.
            overtones = lines.frequency[lines.variance.argmax()] * np.r_[0.5, 1 : N_OVERTONES + 1]
            found.append(np.abs(overtones - 1 / signal.period).min() * stretch.span < 0.5)
    return sum(found) > len(signal.data.stretches) / 2


def _at_other_phases(signal: Signal, left: Scan) -> float:
    """The scatter of the significance that such dips have elsewhere in the orbit."""
    dips = left.at_width(signal.shape.width).map
    lags = np.arange(
        2 * signal.shape.duration, signal.period - 2 * signal.shape.duration, dips.step
    )
    if len(lags) < 3:
        return 1.0
    river = River.of(dips, signal.ephemeris, lags[:: 1 + len(lags) // 500])
    score, information = river.score.sum(axis=0), river.information.sum(axis=0)
    seen = information > 0.3 * information.max()
    return float(robust_sigma(score[seen] / np.sqrt(information[seen]))) if seen.any() else 1.0


def _thrusters(signal: Signal, zero: float) -> Iterator[str]:
    dates = signal.transits.date
    is_k2 = all(
        K2_DATES[0] < zero + each.time[0] < K2_DATES[1] and each.band in ("", "kepler")
        for each in signal.data.stretches
    )
    for multiple in THRUSTER_MULTIPLES if is_k2 and len(dates) > FEW_TRANSITS else ():
        drift = np.ptp(dates) * abs(signal.period / (multiple * THRUSTERS) - 1)
        if drift < signal.shape.duration:
            yield "it keeps time with K2's thrusters"


def stellar(signal: Signal, eclipse: Signal | None, star: Star) -> tuple[str, ...]:
    """Why the body is no planet."""
    return *_bright(signal, eclipse), *_large(signal, star)


def deeper_parity(signal: Signal) -> int | None:
    """0 or 1, if the transits of even or of odd orbits are the deeper of two unlike sets."""
    own, wander = signal.transits, signal.ephemeris.wander
    odd = own.orbit % 2 == 1
    if any(rows.sum() < 2 and not (rows & own.is_whole).any() for rows in (odd, ~odd)):
        return None

    def excess(values: Floats, errors: Floats) -> float:
        """That of the odd orbits over the even ones, in sigma."""
        one, other = (Trend.of(own.orbit[k], values[k], errors[k], 0) for k in (odd, ~odd))
        return (one.highest - other.highest) / float(np.hypot(one.error, other.error))

    # Many transits show their own scatter.
    deeper = excess(own.size, np.hypot(own.error, DEPTH_DOUBT / max(len(odd) - FEW_TRANSITS, 1)))
    # The eclipses of a slightly eccentric binary pass for transits that wander to and fro.
    errors = signal.shape.width * np.hypot(own.error, 0.02)
    later = (
        excess(wander.offset_at(own.orbit), errors)
        if wander and len(odd) > 2 * FEW_TRANSITS
        else 0.0
    )
    return int(deeper > 0) if max(abs(deeper), abs(later) / 2) > FAILING_SIGMA else None


def too_large(earth_radii: float, condition: str = "") -> Iterator[str]:
    if earth_radii > LARGEST_PLANET:
        size = f"{earth_radii:.0f} Earth radii or more"
        yield f"the body has {size}{condition}, too large for a planet"


def _a_over_r(signal: Signal) -> float:
    """The largest orbit, in the star's radius, that a circle with this transit can have."""
    turned = np.pi * signal.shape.duration / signal.period
    return float((1 + np.sqrt(signal.depth)) / np.sin(min(turned, np.pi / 2)))


def _bright(signal: Signal, eclipse: Signal | None) -> Iterator[str]:
    if eclipse:
        ratio = eclipse.depth / signal.depth
        if ratio * (1 - 2 / max(eclipse.snr, 1)) > min(
            BRIGHTEST_SURFACE / _a_over_r(signal) ** 2, HOTTEST_SURFACE
        ):
            phase = (eclipse.ephemeris.epoch - signal.ephemeris.epoch) / signal.period % 1
            yield (
                f"odd and even dips at half this period differ, by {1 - ratio:.0%}"
                if ratio > 0.5 and abs(phase - 0.5) * signal.period < signal.shape.width
                else f"its eclipse at phase {phase:.3f} has {1e6 * eclipse.depth:.0f} ppm, too "
                "deep for a planet"
            )


def _large(signal: Signal, star: Star) -> Iterator[str]:
    is_periodic = len(signal.transits.orbit) > 2
    # A shorter period allows a denser, smaller star, which favours a planet.
    period = signal.period if is_periodic else np.nan
    density = DENSITY * _a_over_r(signal) ** 3 / period**2
    given = star.radius(star.means, np.array(density if is_periodic else SOLAR_DENSITY))
    radius = dwarf_radius(density) if given is None else given
    # The centre of the star's disc is brighter than its mean.
    size = SOLAR_RADIUS * radius * np.sqrt(signal.depth / 1.2)
    if duty(signal) > LONGEST_IN_ORBITS:
        yield "it lasts so much of its orbit that the two bodies nearly touch"
    else:
        yield from too_large(size, " if the star is a dwarf" * (given is None))
    if star.density and density * ECCENTRIC_STRETCH**3 < star.density[0] * (
        1 - 2 * star.density[1]
    ):
        yield (f"it lasts too long for this star, and belongs to one of under {density:.2g} g/cm3")


@dataclass(frozen=True)
class Verdict:
    name: str
    reasons: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}, as {'; and '.join(self.reasons)}" if self.reasons else self.name


def judge(signal: Signal, eclipse: Signal | None, left: Scan, star: Star, zero: float) -> Verdict:
    """Judge a significant signal. ``left`` lacks it, and ``zero`` is the Julian date of day 0."""
    false = reasons_against(signal, left, zero)
    return Verdict(FALSE_ALARM, false) if false else of_bodies(signal, eclipse, star)


def of_bodies(signal: Signal, eclipse: Signal | None, star: Star) -> Verdict:
    """Judge a signal that is no false alarm."""
    reasons = stellar(signal, eclipse, star)
    return Verdict(BINARY if reasons else CANDIDATE, reasons)
