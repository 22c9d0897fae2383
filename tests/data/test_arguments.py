"""Bad input gets an error that names its cause."""

import subprocess
import sys
import textwrap

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.time import Time
from synthetic import PERIOD, T0, curve, planet, times

from lk_fourierfold import fourier_fold


@pytest.fixture(scope="module")
def lc():
    return planet()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"period": 0}, ValueError, "positive and finite"),
        ({"period": -2 * u.day}, ValueError, "positive and finite"),
        ({"period": np.nan}, ValueError, "positive and finite"),
        ({"period": np.inf}, ValueError, "positive and finite"),
        ({"period": 40}, ValueError, "two orbits"),
        ({"period": 1e-9}, ValueError, "too short"),
        ({"period": 3 * u.m}, ValueError, "must be a time"),
        ({"period": [1, 2]}, ValueError, "one value"),
        ({"period": "2.6"}, TypeError, "number of days"),
        ({"period": None}, TypeError, "number of days"),
        ({"t0": np.nan}, ValueError, "`t0` is nan"),
        ({"t0": "132"}, TypeError, "a Time or a number"),
        ({"t0": 54965.4}, ValueError, "Cannot tell which date"),
        ({"t0": Time([132, 133], format="bkjd")}, ValueError, "one valid time"),
        ({"t0": Time(132.4, format="jd", scale="tdb")}, ValueError, "different zeros"),
        ({"epoch_time": T0}, TypeError, "only one"),
        ({"t0": None, "symmetric": True}, ValueError, "needs `t0`"),
        ({"method": "fast"}, ValueError, "'optimal' or 'samsing'"),
        ({"combine": "mode"}, ValueError, "'median' or 'mean'"),
        ({"n_harmonics": 0}, ValueError, "from 1 to"),
        ({"n_harmonics": 10**9}, ValueError, "from 1 to"),
        ({"n_harmonics": 5000}, ValueError, "can tell only"),
        ({"n_harmonics": 2.5}, TypeError, "an integer"),
        ({"n_harmonics": "all"}, ValueError, "'auto' or 'nyquist'"),
        ({"segments": "quarter"}, ValueError, "does not have"),
        ({"segments": [1, 2]}, ValueError, "one value a cadence"),
        ({"exclude": [True]}, ValueError, "one value a cadence"),
        ({"exclude": np.arange(len(times()))}, TypeError, "True or False"),
        ({"exclude": np.ones(len(times()), bool)}, ValueError, "usable cadences"),
        ({"exposure_time": -1}, ValueError, "positive"),
        ({"exposure_time": 1765}, ValueError, "bare number is days"),
        ({"wrap_phase": 10}, ValueError, "within one period"),
        ({"epoch_phase": np.nan}, ValueError, "finite"),
        ({"other_periods": [PERIOD]}, ValueError, "the period itself"),
        ({"other_periods": [-1]}, ValueError, "positive"),
        ({"other_periods": [1e6]}, ValueError, "Check its unit"),
        ({"other_periods": [1e-9]}, ValueError, "too short"),
        ({"other_periods": [7.1], "method": "samsing"}, ValueError, "cannot solve"),
        ({"regressors": ["flux_err"], "method": "samsing"}, ValueError, "cannot solve"),
        ({"regressors": ["airmass"]}, ValueError, "no light curve has"),
        ({"regressors": ["flux"]}, ValueError, "own regressor"),
        ({"regressors": np.ones((5, 2))}, TypeError, "DesignMatrix"),
        ({"regressors": lk.DesignMatrix(np.ones((5, 2)))}, ValueError, "5 rows"),
        ({"mask": None}, TypeError, "mask"),
    ],
)
def test_bad_arguments(lc, options, error, message):
    with pytest.raises(error, match=message):
        lc.fourier_fold(**{"period": PERIOD, "t0": T0, **options})


def test_bad_data(lc):
    for data in (lc[:0], lk.LightCurve(), lc * np.nan, [lc[:0], lc * np.nan]):
        with pytest.raises(ValueError, match="empty, or all NaN"):
            fourier_fold(data, PERIOD, T0)
    for data, error, message in [
        ([], ValueError, "empty list"),
        (lc[:3], ValueError, "usable cadences"),
        (np.ones(9), TypeError, "must be a LightCurve"),
        ([lc, 3], TypeError, "holds a int"),
        (lc.fold(PERIOD), TypeError, "already folded"),
        ([lc, curve(times(), lc.flux, time_format="jd")], ValueError, "different zeros"),
    ]:
        with pytest.raises(error, match=message):
            fourier_fold(data, PERIOD, T0)


def test_a_long_span_is_not_two_orbits_if_no_phase_repeats():
    time = np.append(times(20), times(20, start=131.5 + 350))
    with pytest.raises(ValueError, match=r"each observed phase only 1\.0 times"):
        planet(time=time).fourier_fold(100, T0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_wild_input_does_not_exhaust_memory():
    script = """
        import resource, warnings
        import lightkurve as lk, numpy as np, lk_fourierfold
        from lk_fourierfold.core import options as limits

        with open("/proc/self/statm") as status:
            cap = int(status.read().split()[0]) * resource.getpagesize() + 600 * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        warnings.simplefilter("ignore")

        def attempt(time, period=2.6, **options):
            flux = 1 + 1e-4 * np.random.default_rng(0).standard_normal(len(time))
            try:
                lk.LightCurve(time=time, flux=flux).fourier_fold(period, 10.0, **options).segments
                print("folded")
            except ValueError:
                print("refused")

        time = np.arange(3000) * 0.02
        for method in ("optimal", "samsing"):
            attempt(np.append(time, 1e9), method=method, segments=None)
            attempt(np.append(time, time[-1] + 1e-9 * np.arange(1, 9)), method=method)
            attempt(np.append(time, 1e8 + time[:500]), method=method, segments=None)
        attempt(time, period=1e-9)
        attempt(time, period=1e-9, exposure_time=1e-12)
        attempt(time, n_harmonics=10**9)
        attempt(time, other_periods=[1e9])
        limits.MAX_CADENCES = 2999
        attempt(time)
    """
    run = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, check=False
    )
    assert run.stdout.split() == ["folded", "folded", "refused"] * 2 + ["refused"] * 5, run.stderr
