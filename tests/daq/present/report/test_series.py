import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.daq.present.export import Row
from dryerdaq.daq.present.report.quantities import Plotted
from dryerdaq.daq.present.report.series import HIGH, LOW, MOISTURE, SLOTS, TIME, VALUE, Series

MASS = {"mass_g": Plotted("mass_g", "Mass", "g", measured=True)}


def rows_of(masses):
    """By time. None is a sample that lacks the mass."""
    return [
        Row(None, float(at), {} if mass is None else {"mass_g": mass}, {}, {})
        for at, mass in masses.items()
    ]


def line_of(masses, *gaps_from_s, pieces=1):
    series, rows = Series(MASS), rows_of(masses)
    size = math.ceil(len(rows) / pieces)
    for start in range(0, len(rows), size):
        series.add(rows[start : start + size], gaps_from_s)
    return series.line("mass_g")


def stretches(line):
    """The first and last time of each stretch that is drawn unbroken."""
    parts = np.split(line[:, TIME], np.flatnonzero(np.isnan(line[:, TIME])))
    return [(np.nanmin(part), np.nanmax(part)) for part in parts]


def test_a_short_run_is_kept_whole():
    masses = {at: 100.0 - at / 7 for at in range(2 * SLOTS)}
    assert line_of(masses)[:, :2].tolist() == [list(pair) for pair in masses.items()]


@pytest.mark.parametrize("pieces", [1, 37])
def test_a_long_run_keeps_its_spikes_its_gaps_and_its_ends(pieces):
    noise = random.Random(1)
    masses = {at: 200 - at / 1e3 + noise.gauss(0, 0.5) for at in range(100_000)}
    masses |= {31_337: 999.0, 77_001: -5.0, 12_345: None} | dict.fromkeys(range(50_000, 50_400))
    line = line_of(masses, pieces=pieces)
    kept = dict(line[np.isfinite(line[:, TIME]), :2].tolist())
    assert len(line) <= 2 * SLOTS + 10
    assert kept.items() <= masses.items()
    assert (kept[31_337], kept[77_001]) == (999.0, -5.0)
    assert stretches(line) == [(0, 12_344), (12_346, 49_999), (50_400, 99_999)]


@given(st.sets(st.integers(1, 2998), max_size=600), st.integers(1, 4))
def test_no_line_is_ever_drawn_over_a_missing_value(absent, pieces):
    masses = {at: None if at in absent else math.sin(at) for at in range(3000)}
    drawn = stretches(line_of(masses, pieces=pieces))
    assert (drawn[0][0], drawn[-1][1]) == (0, 2999)
    assert not any(absent.intersection(range(int(a), int(b) + 1)) for a, b in drawn)


def test_a_channel_that_fails_every_other_sample_is_still_thinned():
    line = line_of({at: None if at % 2 else math.sin(at) for at in range(40_000)})
    assert np.isfinite(line[:, TIME]).sum() <= 4 * (SLOTS + 1)
    assert all(first == last for first, last in stretches(line))


def test_one_sample_that_the_daemon_missed_breaks_the_line():
    masses = dict.fromkeys([0, 60, 120, 240, 300], 1.0)
    assert stretches(line_of(masses)) == [(0, 300)]
    assert stretches(line_of(masses, 120.0, pieces=5)) == [(0, 120), (240, 300)]


def test_a_hole_in_a_file_breaks_the_line_but_a_slower_schedule_does_not():
    slower = [*range(0, 600, 60), *range(600, 3000, 300)]
    assert stretches(line_of(dict.fromkeys(slower, 1.0))) == [(0, 2700)]
    overnight = dict.fromkeys([*slower, 50_000, 50_300], 1.0)
    assert stretches(line_of(overnight)) == [(0, 2700), (50_000, 50_300)]


def test_an_interval_and_a_moisture_stay_with_their_own_sample():
    series = Series({"rate": Plotted("rate", "Rate", "", False, ("low", "high"))})
    estimates = [
        {"rate": math.sin(at), "low": at - 1.0, "high": at + 1.0, "moisture_db": at / 2}
        for at in range(5000)
    ]
    series.add(Row(None, float(at), {}, each, {}) for at, each in enumerate(estimates))
    line = series.line("rate")
    at = line[:, TIME]
    assert len(line) < 5000 / 4
    assert np.allclose(
        line[:, [VALUE, LOW, HIGH, MOISTURE]].T, [np.sin(at), at - 1, at + 1, at / 2]
    )


def test_the_h_of_a_plateau_that_is_over_is_not_drawn_on():
    series = Series({"h_w_m2k": Plotted("h_w_m2k", "h", "W/m²K", measured=False)})
    flags = ["provisional", "", "outside_constant_rate"]
    estimates = [{"h_w_m2k": 34.0, "h_flags": flag} for flag in flags]
    series.add(Row(None, float(at), {}, each, {}) for at, each in enumerate(estimates))
    assert series.line("h_w_m2k")[:, TIME].tolist() == [0, 1]
