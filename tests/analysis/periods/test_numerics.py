import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.analysis.screening.bins import MOST_BINS, Bins
from dryerdaq.analysis.screening.resolution import Resolution


@given(seed=st.integers(0, 1000), count=st.integers(1, 3000), unevenness=st.floats(0, 3))
def test_bins_stay_few_and_keep_every_reading(seed, count, unevenness):
    random = np.random.default_rng(seed)
    times, values = random.lognormal(0, unevenness, count).cumsum(), random.normal(size=count)
    bins = Bins()
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        bins.add(time, value)
    counts, means, spreads, averages = np.array(bins.columns())
    assert min(count, MOST_BINS // 4) <= len(counts) <= MOST_BINS
    assert counts.sum() == count
    assert counts @ averages == pytest.approx(values.sum())
    assert counts @ (spreads + means**2) == pytest.approx(times @ times)


@pytest.mark.parametrize("step", [1e-7, 2e-5, 1e-3 / 2.2046])
def test_the_resolution_is_found_under_a_much_larger_loss(step):
    resolution = Resolution()
    readings = 0.2289 - np.random.default_rng(1).integers(17, 24, 12).cumsum() * step
    for change in np.diff(readings).tolist():
        resolution.note(change)
    assert resolution.step == pytest.approx(step, rel=1e-4)
