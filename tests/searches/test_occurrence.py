"""A population's limit, against the binomial and against simulated populations."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scatter import rate_margin
from scipy import stats

from lk_fourierfold import occurrence
from lk_fourierfold.searches.limits import LOG_RATIO_CLIP, Limits, population_limit
from lk_fourierfold.searches.silhouettes import RingSearch
from lk_fourierfold.searches.trojans import TrojanSearch


def search(ruled_out, suspect=False):
    """One that rules every ring out at this part of the orientations, and is blind at the rest."""
    sizes = np.array([1.0, 1.1, 12.0])
    rise = 1e3 * np.outer(sizes > 1, np.arange(100) < 100 * ruled_out)
    return RingSearch(*[None] * 7, _limits=Limits.of(sizes, rise, rise, suspect))


@pytest.mark.parametrize(("n", "found"), [(1, 0), (10, 0), (168, 0), (3000, 0), (40, 3)])
def test_decisive_searches_give_the_limit_of_clopper_and_pearson(n, found):
    searches = [search(1.0, suspect=k < found) for k in range(n)]
    assert occurrence(searches, 2) == pytest.approx(
        stats.beta.ppf(0.95, found + 1, n - found), rel=0.01
    )


def test_planets_count_by_their_completeness():
    assert occurrence([search(0.25)] * 800, 2) == pytest.approx(3 / 200, rel=0.02)
    assert occurrence([search(0.0)] * 800, 2) > 0.99
    assert occurrence([search(1.0)] * 20 + [search(0.0)] * 50, 2) == pytest.approx(
        occurrence([search(1.0)] * 20, 2), rel=0.01
    )


@given(
    st.lists(st.floats(-LOG_RATIO_CLIP, LOG_RATIO_CLIP), min_size=1, max_size=30),
    st.floats(0.1, 50),
)
def test_evidence_for_a_body_raises_the_limit_and_evidence_against_lowers_it(ratios, more):
    lower, limit, higher = (population_limit([*ratios, x]) for x in (-more, 0, more))
    assert 0 < lower <= limit + 1e-6 <= higher + 2e-6
    # A limit is exactly 1 where the data constrain nothing, and otherwise clearly under it.
    assert higher == 1 or higher + 2e-6 < 1


@pytest.mark.parametrize("part", [0.05, 0.3, 0.8])
def test_the_limit_holds_for_bodies_that_are_too_weak_to_find(part):
    rng = np.random.default_rng(0)
    significance = rng.uniform(0, 4, shape := (1500, 50))
    measured = significance * (rng.random(shape) < part) + rng.standard_normal(shape)
    limits = [population_limit(x) for x in significance * (measured - significance / 2)]
    assert np.mean(np.less(limits, part)) < 0.05 + rate_margin(0.05, len(limits))
    assert np.median(limits) < part + 0.2


def test_sizes_may_be_an_array_and_a_size_that_nothing_constrains_has_no_limit():
    searches, sizes = [search(1.0)] * 9, np.array([[1.0, 2.0, 3.0]])
    limits = occurrence(searches, sizes)
    assert limits.shape == (1, 3) and limits[0, 0] == 1 > limits[0, 2]
    assert limits[0] == pytest.approx([occurrence(searches, each) for each in sizes[0]])


def test_bad_arguments_are_named():
    one, trojans = search(1.0), TrojanSearch(*[None] * 7)
    for searches, size, error, words in [
        (one, 2, TypeError, "a list"),
        ([], 2, ValueError, "empty"),
        ([one, None], 2, TypeError, "Search 1 is a NoneType"),
        ([one, trojans], 2, ValueError, "different bodies"),
        ([one], 1e-4, ValueError, "outer radius"),
        ([one], [2, 30], ValueError, "outer radius"),
        ([replace(one, _limits=None)], 2, ValueError, "Search the fold again"),
    ]:
        with pytest.raises(error, match=words):
            occurrence(searches, size)
