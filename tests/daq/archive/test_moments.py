from datetime import datetime

import pytest

from dryerdaq.daq.archive.moments import elapsed_at
from dryerdaq.errors import InputError

HOUR = 3600.0


def at(typed, start="2026-12-21T08:00:00Z", hours=6, zone="Europe/Berlin", is_open=True):
    started_ns = int(datetime.fromisoformat(start).timestamp()) * 10**9
    return elapsed_at(typed, zone, started_ns, hours * HOUR, is_open)


@pytest.mark.parametrize(
    "typed",
    [
        "2026-12-21T09:30:00Z",
        "2026-12-21t09:30:00.000z",
        "20261221T093000Z",
        "2026-12-21T04:30-05:00",
        "2026-12-21 10:30",
        "2026-12-21 9:30Z",
        "10:30",
        " 10:30:00 ",
        "10:30 a.m.",
        "9:30Z",
        "90 min",
        "1,5h",
        "1 h 30 min",
        "5400 s",
    ],
)
def test_each_way_to_write_one_moment(typed):
    assert at(typed) == 1.5 * HOUR


@pytest.mark.parametrize(
    "typed",
    ["", "soon", "90", "25:00", "2026-12-21", "2026-13-01T09:00", "5 kg", "-5 min", "9" * 99],
)
def test_what_is_no_time(typed):
    with pytest.raises(InputError, match="is not a time"):
        at(typed)


@pytest.mark.parametrize("typed", ["08:59", "15:01", "361 min", "2026-12-20T09:30:00Z"])
def test_a_time_outside_the_run_is_refused_with_the_runs_span(typed):
    with pytest.raises(InputError, match=r"outside the run.*09:00:00 CET.*15:00:00 CET"):
        at(typed)


def test_a_clock_time_in_a_run_of_days():
    assert at("2:30 pm") == 5.5 * HOUR
    assert at("23:50", hours=16) == pytest.approx(14 * HOUR + 3000)  # typed after midnight
    assert at("14:30", hours=54) == 53.5 * HOUR
    with pytest.raises(InputError, match="outside the run"):
        at("15:02", hours=54)  # a fast watch, and not yesterday
    with pytest.raises(InputError, match="give the date"):
        at("14:30", hours=54, is_open=False)


def test_the_night_on_which_the_clocks_go_back():
    night = {"start": "2026-10-24T22:00:00Z"}
    assert [at(typed, **night) / HOUR for typed in ("01:30", "02:30+01:00", "03:30")] == [
        1.5,
        3.5,
        4.5,
    ]
    with pytest.raises(InputError, match="came twice"):
        at("02:30", **night)


def test_an_offset_stands_in_for_a_zone_that_is_not_known():
    assert at("15:00", zone="Nowhere/Else +05:30") == 1.5 * HOUR
    with pytest.raises(InputError, match="not known"):
        at("15:00", zone="Nowhere/Else")
