import numpy as np
import pytest

from dryerdaq.analysis.screening.curve import MOST_WEIGHINGS, Record


@pytest.mark.parametrize("count", [0, 1, 500, MOST_WEIGHINGS, MOST_WEIGHINGS + 1, 30_000])
def test_the_weighings_are_kept_as_read_and_thinned_evenly(count):
    record = Record()
    for n in range(count):
        record.add(float(n), -float(n * n))
    times, masses = record.weighings()
    assert min(count, MOST_WEIGHINGS / 2) <= len(times) <= min(count, MOST_WEIGHINGS + 1)
    assert list(masses) == list(-(times**2))
    assert [*times[:1], *times[-1:]] == ([0, count - 1] if count else [])
    assert len(set(np.diff(times[:-1]))) <= 1
