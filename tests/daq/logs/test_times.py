from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.daq.logs.cells.dates import ORDERS, read_dates
from dryerdaq.errors import InputError
from tests.support.logs import MINUTES, MOMENTS, assert_clean, read, rows

UNIX = [moment.replace(tzinfo=UTC).timestamp() for moment in MOMENTS]
SERIALS = [45355 + (23 * 60 + 20 + minute) / 1440 for minute in MINUTES]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M+05:30",
        "%Y/%-m/%-d %-H:%M",
        "%Y%m%d%H%M%S",
        "%Y%m%d %H:%M",
        "%Y-%m-%d_%H-%M-%S",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H.%M.%S",
        "%d/%m/%Y %H:%M",
        "%-m/%-d/%y %-I:%M %p",
        "%m*%d*%Y %I:%M:%S %p",
        "%y-%m-%d %H:%M",
        "%d-%b-%y %H:%M",
        "%B %-d, %Y at %-I:%M%p",
        "%a %b %e %H:%M:%S CET %Y",
        "%-d. März %Y %H:%M",
        "%Y年%-m月%-d日 %H:%M",
        "%H:%M %d/%m/%Y",
        "%H:%M",
        "%Hh%M",
        "%b %-d %H:%M:%S",
        "%-m/%-d %-I:%M %p",
        "%-H:%M:%S",
        "%-I:%M %p",
        "%-I:%M",
    ],
)
def test_spellings_of_a_time(tmp_path, form):
    log = read(tmp_path, "When;Mass (g)\n" + rows(f"{{:{form}}};{{}}", MOMENTS))
    assert_clean(log)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Time (s)", [minute * 60 for minute in MINUTES]),
        ("Hours", [minute / 60 for minute in MINUTES]),
        ("Minutes elapsed", MINUTES),
        ("millis", [minute * 60_000 + 517 for minute in MINUTES]),
        ("Time (days)", [minute / 1440 for minute in MINUTES]),
        ("timestamp", UNIX),
        ("timestamp", [int(second * 1000) for second in UNIX]),
        ("time", [int(second) * 10**9 for second in UNIX]),
        ("Time", SERIALS),
        ("Time (mm:ss)", [f"{minute}:00" for minute in MINUTES]),
        ("Time (min)", [f"{minute}:00" for minute in MINUTES]),
        ("Time", [f"{minute % 60:02}:00.0" for minute in MINUTES]),
        ("Time (hh:mm)", [f"{minute // 60}:{minute % 60:02}" for minute in MINUTES]),
        ("Elapsed", [timedelta(hours=23, minutes=30 + minute) for minute in MINUTES]),
    ],
)
def test_times_that_are_no_dates(tmp_path, header, times):
    assert_clean(read(tmp_path, f"{header};Mass (g)\n" + rows("{};{}", times)))


@pytest.mark.parametrize(
    "dates",
    [
        [f"{moment:%d/%m/%Y}" for moment in MOMENTS],
        [f"{moment:%Y%m%d}" for moment in MOMENTS],
        [int(serial) for serial in SERIALS],
        ["2024-03-04"] + [""] * 7,
        ["2024-03-04", "", "", "", "", "", "2024-03-05", ""],
    ],
)
@pytest.mark.parametrize("columns", [{}, {"time": "Time"}, {"time": "Time", "date": "Date"}])
def test_date_and_clock_in_two_columns(tmp_path, dates, columns):
    times = [f"{date},{moment:%H:%M}" for date, moment in zip(dates, MOMENTS, strict=True)]
    log = read(tmp_path, "Date,Time,Mass (g)\n" + rows("{},{}", times), columns=columns)
    assert_clean(log)
    assert log.source["start"] == "2024-03-04T23:20:00"


def hours(tmp_path, times, header="Time", **request):
    lines = "".join(f"{time},{100 - row}\n" for row, time in enumerate(times))
    log = read(tmp_path, f"{header},Mass (g)\n{lines}", **request)
    return (log.elapsed_s / 3600).round(4).tolist(), log


def test_the_date_column_bridges_a_weekend(tmp_path):
    times = ["2024-03-08,16:00", "2024-03-08,17:00", "2024-03-11,18:00"]
    assert hours(tmp_path, times, "Date,Time")[0] == [0, 1, 74]


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("Time", ["11 am", "12 PM", "1pm"], [0, 1, 2]),
        ("Hour,Min", ["10,30", "10,45", "11,0"], [0, 0.25, 0.5]),
        ("Hours,Minutes", ["0,0", "0.5,30", "1,60"], [0, 0.5, 1]),
        ("Day,Time", ["1,8:00", "2,9:00", "4,8:00"], [0, 25, 72]),
        ("Year,Month,Day,Hour", ["2024,2,28,23", "2024,3,1,0"], [0, 25]),
        ("Date,Time", ["31-Dec,8:00", "1-Jan,9:00", "3-Jan,8:00"], [0, 25, 72]),
        ("Date", ["28-Feb", "1-Mar"], [0, 24]),
        ("Date", ["28-Feb", "29-Feb", "1-Mar"], [0, 24, 48]),
        ("Date,Duration", ["2024-03-04,0:00:00", "2024-03-05,2:00:00"], [0, 2]),
        ("Time interval (h)", [0, 1, 2, 4], [0, 1, 2, 4]),
        ("Time (h)", ["0E+00", "4E-01", "1.4E+00", "2.2E+00"], [0, 0.4, 1.4, 2.2]),
        ("Time (s)", ["0", "360", "720", '"1,080"'], [0, 0.1, 0.2, 0.3]),
    ],
)
def test_times_as_they_are_kept_by_hand(tmp_path, header, times, expected):
    elapsed, log = hours(tmp_path, times, header)
    assert (elapsed, log.warnings) == (expected, [])


def test_a_clock_goes_on_next_morning(tmp_path):
    assert hours(tmp_path, ["15:00", "16:00", "17:00", "08:00", "09:00"])[0] == [0, 1, 2, 17, 18]


def test_a_change_of_offset_is_no_jump(tmp_path):
    times = ["2024-10-27T02:30+02:00", "2024-10-27T02:00+01:00"]
    elapsed, log = hours(tmp_path, times)
    assert (elapsed, log.source["start"]) == ([0, 0.5], "2024-10-27T00:30:00Z")


@pytest.mark.parametrize(
    ("day", "clocks"),
    [
        ("2024-10-27", "01:30 02:00 02:30 02:00 02:30 03:00 03:30"),
        ("2024-03-31", "00:30 01:00 01:30 03:00 03:30 04:00 04:30"),
    ],
)
def test_summer_time_is_undone_and_reported(tmp_path, day, clocks):
    elapsed, log = hours(tmp_path, [f"{day} {clock}" for clock in clocks.split()])
    assert elapsed == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert "At line 5 the clock goes" in log.warnings[0]


def test_an_hour_lost_on_a_weekday_stays(tmp_path):
    clocks = ["00:30", "01:00", "01:30", "03:00", "03:30", "04:00", "04:30"]
    assert hours(tmp_path, [f"2024-03-28 {clock}" for clock in clocks])[0][3] == 2.5


def test_day_and_month_that_cannot_be_told_apart_are_named(tmp_path):
    dates = ["01/03/2024", "02/03/2024", "03/03/2024"]
    with pytest.raises(InputError, match=r"--column time=Date:dmy .* --column time=Date:mdy"):
        hours(tmp_path, dates, "Date")
    assert hours(tmp_path, dates, "Date", columns={"time": "Date:dmy"})[0] == [0, 24, 48]
    assert hours(tmp_path, dates, "Date", columns={"time": "Date:mdy"})[0] == [0, 744, 1440]
    assert hours(tmp_path, dates, "Date (dd/mm/yyyy)")[0] == [0, 24, 48]


def test_within_one_day_the_order_does_not_matter_and_no_start_is_claimed(tmp_path):
    elapsed, log = hours(tmp_path, ["01/03/2024 10:00", "01/03/2024 11:00"])
    assert (elapsed, log.source["start"]) == ([0, 1], None)


def test_hours_or_minutes_are_not_guessed(tmp_path):
    with pytest.raises(InputError, match="--column time=Time:h:mm or --column time=Time:mm:ss"):
        hours(tmp_path, ["0:00", "0:30", "1:00"])
    assert hours(tmp_path, ["0:00", "0:30"], columns={"time": "Time:h:mm"})[0] == [0, 0.5]


def test_a_time_with_no_unit_is_named(tmp_path):
    with pytest.raises(InputError, match=r"'Time' has no unit.*--column time=Time:min"):
        hours(tmp_path, [0, 5, 10])


def test_milliseconds_under_a_header_of_seconds_are_named(tmp_path):
    with pytest.raises(InputError, match="--column time=time_s:ms"):
        hours(tmp_path, [int(second * 1000) for second in UNIX], "time_s")


def test_two_times_that_agree_need_no_flag(tmp_path):
    times = [f"{moment},{minute}" for moment, minute in zip(MOMENTS, MINUTES, strict=True)]
    assert_clean(read(tmp_path, "Timestamp,Elapsed (min),Mass (g)\n" + rows("{},{}", times)))


def test_two_times_that_differ_are_listed(tmp_path):
    with pytest.raises(InputError, match=r"'Time A \(h\)', 'Time B \(h\)' may be the time"):
        hours(tmp_path, [f"{n},{2 * n}" for n in range(6)], "Time A (h),Time B (h)")


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)), min_size=1, max_size=20),
    st.sampled_from(["%d/%m/%Y %H:%M:%S.%f", "%-d.%-m.%y %-I:%M:%S.%f %p %z"]),
    st.integers(-12, 12),
)
def test_dates_agree_with_the_standard_library(moments, form, offset):
    zone = timezone(timedelta(hours=offset if "%z" in form else 0))
    moments = [moment.replace(tzinfo=zone) for moment in moments]
    seconds = read_dates([moment.strftime(form) for moment in moments])[:, ORDERS.index("dmy")]
    assert seconds == pytest.approx([moment.timestamp() for moment in moments], abs=1e-5, rel=0)
