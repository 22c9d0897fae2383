import astropy.units as u
import independent
import lightkurve as lk
import numpy as np
import pytest
import real_data
from scatter import assert_calibrated, rms
from straying import DURATION, PERIOD, T0, planet, star, transits

from lk_fourierfold import fourier_fold

pytestmark = pytest.mark.filterwarnings("ignore:The signal is not periodic enough")


def pulls(table, offset=0.0, depth=1.0):
    """Measured minus true, over the error: of the offsets, and of the depths."""
    late = (table["offset"].to_value(u.day) - offset) / table["offset_err"].to_value(u.day)
    return late, np.asarray((table["depth"] - depth) / table["depth_err"])


@pytest.mark.parametrize("depth", [5e-3, 5e-4, 1.5e-4])
def test_errors_are_calibrated_even_if_single_transits_are_invisible(depth):
    table = fourier_fold(planet(1, 4, depth=depth), PERIOD, T0).timing()
    assert len(table) > 80
    for values in pulls(table):
        assert_calibrated(values)


def test_errors_are_calibrated_in_real_noise():
    noise = real_data.collection("koi-3278")[1:6].stitch().remove_nans()
    curve = planet(on=noise, offset=lambda epoch: 0.02 * np.sin(epoch / 7))
    table = fourier_fold(curve, PERIOD, T0).timing()
    for values in pulls(table, 0.02 * np.sin(table["epoch"] / 7)):
        assert_calibrated(values)


@pytest.mark.parametrize(
    "offset",
    [
        lambda epoch: 0.1 * DURATION * np.sin(epoch**2),
        lambda epoch: 6 * DURATION * np.sin(epoch / 8),
        lambda epoch: 0.8 * DURATION * epoch,
        lambda epoch: 0.3 * DURATION * (epoch == 9),
    ],
    ids=["jitter", "many durations", "past a whole orbit", "one late transit"],
)
def test_offsets_are_recovered(offset):
    table = fourier_fold(planet(2, 2, offset=offset), PERIOD, T0).timing()
    assert len(table) > 38
    for values in pulls(table, offset(np.asarray(table["epoch"]))):
        assert_calibrated(values)


def test_depths_are_recovered():
    def scale(epoch):
        return 1 + 0.6 * np.sin(epoch**2)

    table = fourier_fold(planet(3, 2, scale=scale), PERIOD, T0).timing()
    true = scale(np.asarray(table["epoch"]))
    late, deep = pulls(table, depth=true * np.mean(table["depth"]) / true.mean())
    assert np.mean(table["depth"]) == pytest.approx(1, abs=0.03)
    assert_calibrated(late)
    assert_calibrated(deep)


def test_deep_transits_of_very_unequal_depths_are_measured_as_well_as_the_noise_allows():
    time, period, t0 = independent.dates(60.0, 30.0), independent.PERIOD, independent.T0
    orbit = np.rint((time - t0) / period).astype(int)
    shape, noise = independent.transits(time, 0.2, minutes=30), 1e-4
    least_error = noise / np.linalg.norm(shape[orbit == 1])
    for seed in range(3):
        scale = np.random.default_rng(seed).uniform(0.2, 1.8, orbit.max() + 1)
        spots = independent.rotation(time, 1e-3, 11.0, seed)
        curve = independent.observe(time, scale[orbit] * shape + spots, noise, seed)
        table = independent.heard(fourier_fold, curve, period, t0)[0].timing()
        found, true = np.asarray(table["depth"]), scale[table["epoch"]]
        assert rms(found * true.mean() / found.mean() - true) < 2.5 * least_error


def test_a_transit_that_fails_to_come_has_a_depth_but_no_time():
    table = fourier_fold(planet(scale=lambda epoch: epoch != 5), PERIOD, T0).timing()
    (row,) = table[np.isnan(table["offset"])]
    assert row["epoch"] == 5
    assert abs(row["depth"]) < 3 * row["depth_err"] < 0.2


@pytest.mark.filterwarnings("ignore:The transit comes")
@pytest.mark.parametrize("t0", [None, T0 + 1.2, T0 - 300 * PERIOD])
def test_time_plus_offset_is_the_mid_transit_whatever_the_epoch(t0):
    table = fourier_fold(planet(), PERIOD, t0).timing()
    assert table["time"].format == "bkjd"
    observed = table["time"].value + table["offset"].to_value(u.day)
    missed = (observed - T0 + 1) % PERIOD - 1
    assert np.all(np.abs(missed) < 4 * table["offset_err"].to_value(u.day))


def test_the_form_of_the_result_does_not_matter():
    curve = planet()
    plain = fourier_fold(curve, PERIOD, T0)
    expected = plain.timing()
    magnitudes = lk.LightCurve(
        time=curve.time, flux=(12 - 2.5 * np.log10(curve.flux.value)) * u.mag
    )
    for folded in (
        plain * -3,
        fourier_fold(magnitudes, PERIOD, T0),
        fourier_fold(curve, PERIOD, T0, method="samsing"),
        fourier_fold(curve, PERIOD, T0, n_harmonics=3, symmetric=True),
    ):
        for values in pulls(folded.timing(), expected["offset"].value, expected["depth"]):
            assert np.abs(values).max() < 0.3


def test_other_periods_and_regressors_are_taken_out():
    def offset(epoch):
        return 2 * DURATION * np.sin(epoch / 6)

    curve = planet(4, 2, offset=offset)
    time = curve.time.value
    curve["roll"] = time / 0.245 % 1
    curve.flux += 4e-3 * curve["roll"].value + transits(time, depth=6e-3, period=2.3)
    table = fourier_fold(curve, PERIOD, T0, other_periods=[2.3], regressors=["roll"]).timing()
    assert np.median(table["offset_err"]) < 1.5 * u.min
    assert_calibrated(pulls(table, offset(np.asarray(table["epoch"])))[0])


def test_exposures_may_be_mixed():
    short = star(5, cadence=2 / 1440, white_noise=4e-4)
    short = planet(on=short[short.time.value < 152], exposure=2 / 1440)
    long = planet(6)
    table = fourier_fold([short, long[long.time.value > 153]], PERIOD, T0).timing()
    assert table["epoch"][0] == 0
    for values in pulls(table):
        assert_calibrated(values)


def test_a_transit_that_another_spoils_gets_wide_errors():
    curve = planet(7)
    time = curve.time.value
    curve.flux += transits(time, offset=0.07, scale=lambda epoch: epoch == 5)
    table = fourier_fold(curve, PERIOD, T0).timing()
    assert 5 in table["epoch"]
    assert np.abs(pulls(table)[0]).max() < 5


def test_a_deeper_planet_near_a_resonance_is_not_followed():
    curve = planet(8, 2, depth=4e-4)
    curve.flux += transits(curve.time.value, depth=5e-3, offset=1.0, period=PERIOD / 2 + 0.03)
    table = fourier_fold(curve, PERIOD, T0).timing()
    assert np.median(np.abs(table["offset"])) < 0.1 * DURATION * u.day


@pytest.mark.parametrize("amplitude", [0, 1e-3])
def test_no_transit_is_an_error(amplitude):
    curve = star()
    curve.flux += amplitude * np.cos(2 * np.pi * curve.time.value / PERIOD)
    with pytest.raises(ValueError, match="No transit is significant"):
        fourier_fold(curve, PERIOD, T0).timing()


def test_kepler_9_b_varies_by_hours():
    curves = real_data.collection("kepler-9")
    table = fourier_fold(curves, *real_data.ephemeris("Kepler-9 b")).timing()
    hours, epoch = table["offset"].to_value(u.hour), np.asarray(table["epoch"])
    assert len(table) > 65
    assert np.abs(hours).max() == pytest.approx(43, abs=1)
    # Smooth, so no transit of c, which is as deep, was taken for one of b.
    assert np.abs(np.diff(np.diff(hours) / np.diff(epoch))).max() < 0.5
    assert np.abs(table["depth"] - 1).max() < 0.15

    # The centroid of each dip in the plain light curve agrees.
    curve = curves.stitch().remove_nans()
    missed = []
    for middle in table["time"].value + hours / 24:
        lag = curve.time.value - middle
        near, flanks = np.abs(lag) < 0.13, np.abs(np.abs(lag) - 0.2) < 0.07
        if near.sum() >= 12 and flanks.sum() >= 12:
            flux = np.asarray(curve.flux.value, float)
            dip = np.polyval(np.polyfit(lag[flanks], flux[flanks], 1), lag[near]) - flux[near]
            missed.append(dip @ lag[near] / dip.sum() * 1440)
    assert len(missed) > 40
    assert np.median(np.abs(missed)) < 2
