"""The sampler, on posteriors whose moments are known."""

import emcee
import numpy as np
import pytest
from scatter import SIGMAS
from scipy import signal, stats

from lk_fourierfold.fitting.inference.misfit import Group, Misfit, highest_peak
from lk_fourierfold.fitting.inference.sampler import Walkers, autocorrelation_time


def chains(misfit, start, n_steps):
    """Indexed by coordinate, walker and step. The first third of the steps is dropped."""
    rng, best = np.random.default_rng(1), misfit.best(np.array(start, float))
    walkers = Walkers.warmed_up(misfit, best, misfit.covariance(best), 64, rng)
    walkers = walkers.adapted(walkers.run(60, rng))
    return walkers.at(np.tile(walkers.positions, (8, 1))).run(n_steps, rng)[n_steps // 3 :].T


def assert_mean(values, true, precision):
    """The walkers are independent, so their scatter gives the error of the mean."""
    means = values.mean(axis=1)
    assert abs(means.mean() - true) < SIGMAS * stats.sem(means) < precision


def test_groups_that_bend_with_a_shared_coordinate():
    """The shared one is a standard normal, and each group's is a function of it plus noise."""

    def first(x):
        return np.column_stack([x[:, 0], (x[:, 1] - x[:, 0] ** 2 / 2) / 0.3, 0 * x[:, 0]])

    def second(x):
        return np.column_stack([0 * x[:, 0], 0 * x[:, 0], (x[:, 2] + 2 * x[:, 0]) / 0.1])

    shared, bent, straight = chains(
        Misfit([first, second], [Group((1,)), Group(others=(2,))], (0,)), [0.1, 0, 0], 600
    )
    for each in (shared, (bent - shared**2 / 2) / 0.3, (straight + 2 * shared) / 0.1):
        # Unlike moments, ranks do not hang on the few walkers that linger in a tail. These
        # precisions would show a shift of 0.05, or a width that is 4% off.
        ranks = stats.norm.cdf(each) - 0.5
        assert_mean(ranks, 0, precision=0.014)
        assert_mean(ranks**2, 1 / 12, precision=0.0037)


def test_two_peaks_of_a_ridge_are_both_found_and_weighed():
    def residuals(x):
        return np.column_stack(
            [(x[:, 0] ** 2 - 1) / 0.25, x[:, 0] - 0.4, (x[:, 1] - x[:, 0]) / 0.1]
        )

    misfit, grid = Misfit([residuals], [Group((0,), (1,), ridge=0)]), np.linspace(-2, 2, 4001)
    assert misfit.best(np.array([-1.0, -1.0]))[0] < 0 < highest_peak(misfit, -np.ones(2))[0]
    density = np.exp(-misfit.chi2(np.column_stack([grid, grid])) / 2)
    share = density[grid > 0].sum() / density.sum()
    assert_mean(chains(misfit, [-1, -1], 150)[0] > 0, share, precision=0.02)


def test_the_autocorrelation_time_agrees_with_emcee_and_sees_walkers_that_never_meet():
    noise = np.random.default_rng(2).normal(size=(3000, 16, 1))
    chain = signal.lfilter([1], [1, -0.8], noise, axis=0)
    assert autocorrelation_time(chain) == pytest.approx(
        emcee.autocorr.integrated_time(chain)[0], rel=0.1
    )
    assert autocorrelation_time(noise + np.arange(16)[:, None]) > 1000
