import numpy as np

from dryerdaq.daq.logs.rows.ordering import counted
from tests.support.logs import assert_clean, read, rows

HEADER = "Time (min),Mass (g)\n"
LINES = rows("{},{}").splitlines(keepends=True)


def read_lines(folder, body, **request):
    return read(folder, HEADER + "".join(body), **request)


def test_newest_first(tmp_path):
    log = read_lines(tmp_path, LINES[::-1])
    assert_clean(log)
    assert "newest row comes first" in log.warnings[0]


def test_swapped_rows_are_sorted(tmp_path):
    log = read_lines(tmp_path, [LINES[1], LINES[0], *LINES[2:]])
    assert_clean(log)
    assert log.warnings == ["The time goes back in 1 row (line 3), so the rows were sorted."]


def test_of_a_repeated_time_the_first_is_kept(tmp_path):
    log = read_lines(tmp_path, [*LINES[:3], "20,1005\n", *LINES[3:]])
    assert_clean(log)
    assert "1 row (line 5): the same time as an earlier row" in log.warnings[0]


def test_rows_of_one_time_fill_each_other_in(tmp_path):
    log = read(tmp_path, "t/min,Air (°C),m/g\n" + rows("{0},60,\n{0},,{1}"))
    assert_clean(log)
    assert log.values["air_temperature_c"].tolist() == [60] * 8


def test_overlapping_downloads_are_joined(tmp_path):
    log = read_lines(tmp_path, LINES[:7] + LINES[1:])
    assert_clean(log)
    assert "6 rows (lines 9-14): a copy" in log.warnings[0]


def test_a_slip_in_one_time_does_not_lengthen_the_run(tmp_path):
    log = read_lines(tmp_path, [*LINES[:3], "250,1000\n", *LINES[3:]])
    assert_clean(log)
    assert "1 row (line 5): its time lies far" in log.warnings[0]


def test_two_runs_are_not_shuffled_together(tmp_path):
    other = [f"{minute},{50 - minute / 10}\n" for minute in range(0, 30, 5)]
    log = read_lines(tmp_path, other + LINES)
    assert_clean(log)
    assert "the time starts again at line 8" in log.warnings[0]
    assert "--lines 2-7" in log.warnings[0]
    assert read_lines(tmp_path, other + LINES, lines=range(2, 8)).values["mass_g"][0] == 50


def test_rows_from_before_the_clock_was_set_are_left_out(tmp_path):
    late = [f"{28_000_000 + int(line.split(',')[0])},{line.split(',')[1]}" for line in LINES]
    log = read_lines(tmp_path, ["1,1040\n", "2,1039\n", *late])
    assert_clean(log)
    assert "2 rows (lines 2-3): the time leaps" in log.warnings[0]


def test_many_lines_are_cut_short():
    assert counted(np.arange(1, 4000, 2)) == (
        "2,000 rows (lines 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, ...)"
    )
