import gc

import matplotlib
import matplotlib.pyplot as plt
import pytest
import real_data
import stand_in
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

pytest_plugins = ["pytester", "tiers"]
pytest.register_assert_rewrite("scatter")

matplotlib.use("Agg")

settings.register_profile(
    "quick",
    max_examples=12,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# Hypothesis also draws on the constants of all local modules that have been imported so far. Its
# examples would then depend on which tests ran before in the same process. It has no such setting.
providers.is_local_module_file = lambda path: False


def pytest_collection_finish():
    # Each full collection of garbage would otherwise walk through all that has been imported.
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def archives(tmp_path, monkeypatch):
    """MAST and the Exoplanet Archive, answered from the local folder."""
    real_data.folder()
    return stand_in.install(monkeypatch, tmp_path / "cache")


@pytest.fixture
def summaries(monkeypatch):
    """The brief chain of each fit that the test makes."""
    from lk_fourierfold.fitting.steps.summary import Summary

    found, of = [], Summary.of
    monkeypatch.setattr(Summary, "of", lambda *a: found.append(of(*a)) or found[-1])
    return found
