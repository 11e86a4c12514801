"""The statistics of replicates, against scipy."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from dryerdaq.analysis.study.regression import lacks_fit
from dryerdaq.analysis.study.scatter import anova, spread, standing_apart


def test_a_mean_has_students_interval():
    found = spread(values := [4.1, 3.8, 4.5])
    assert found.sd == pytest.approx(np.std(values, ddof=1))
    assert found.mean.ends == pytest.approx(
        tuple(stats.ttest_1samp(values, 0).confidence_interval())
    )
    assert (spread([4.1]).sd, spread([4.1]).mean.ends, spread([])) == (None, (None, None), None)


@pytest.mark.parametrize("seed", range(4))
def test_conditions_share_a_letter_exactly_where_tukey_finds_no_difference(seed):
    draw = np.random.default_rng(seed)
    samples = [
        draw.normal(10 + 1.3 * n, 1, size).tolist() for n, size in enumerate([3, 2, 5, 3, 4])
    ]
    test, letters = anova("x", [*samples, []])
    assert (test.f, test.p) == pytest.approx(tuple(stats.f_oneway(*samples)))
    assert (test.freedom, letters[-1]) == ([4, 12], None)
    chances = stats.tukey_hsd(*samples).pvalue
    for one, other in combinations(range(5), 2):
        assert bool(set(letters[one]) & set(letters[other])) == (chances[one, other] >= 0.05)
    assert "a" in letters[np.argmax(list(map(np.mean, samples)))]


@pytest.mark.parametrize("samples", [[[1, 2, 3]], [[1], [2]], [[1, 1], [2, 2]], [[], []]])
def test_with_no_scatter_or_one_condition_there_is_no_test(samples):
    assert anova("x", samples) == (None, [None] * len(samples))


def test_an_odd_run_stands_apart_and_an_ordinary_one_seldom_does():
    def share(factor, scatter):
        found = []
        for seed in range(200):
            values = np.exp(np.random.default_rng(seed).normal(0, scatter, (3, 3))) * [
                [1],
                [2],
                [3],
            ]
            values[1, 2] *= factor
            found.append(standing_apart(values.tolist()))
        return np.mean([each == [(1, 2)] if factor != 1 else bool(each) for each in found])

    assert share(1, 0.05) <= 0.02
    assert share(1, 0.15) <= 0.15
    assert share(1.4, 0.03) >= 0.98


def test_it_takes_three_to_tell_which_run_is_odd():
    assert standing_apart([[1, 2], [1, 1.01, 0.99]]) == []
    assert standing_apart([[100, 101, 160]]) == [(0, 2)]
    assert standing_apart([[100, 100.001, 103]]) == []


def test_a_straight_line_is_seldom_called_bent():
    x, draw, called = np.repeat([1.0, 2.0, 3.0], 3), np.random.default_rng(0), 0
    for y in draw.normal(x, 0.05, (2000, 9)):
        called += lacks_fit(np.split(y - np.polyval(np.polyfit(x, y, 1), x), 3), 2)
    assert called / 2000 == pytest.approx(0.01, abs=0.005)
