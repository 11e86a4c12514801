"""A tray that is weighed by hand, beside a probe that is logged."""

import csv
import io
import math
import os
import random

import pytest

from dryerdaq.analysis.model import Event
from dryerdaq.daq.runs.entries import entries_in
from dryerdaq.daq.store.records import EventRecord
from dryerdaq.errors import InputError
from tests.support.inprocess import a_run
from tests.support.staged import BESIDE_A_PROBE, BY_HAND, Staged, command
from tests.support.system import dryerdaq, wait_for


def begin(staged):
    """Start a run, and go on to its first sample."""
    run_id = command(staged.config, "start", "tray").stdout.strip()
    staged.advance(staged.daemon.recorder.open["tray"].origin - staged.daemon.clock.now() + 0.01)
    return run_id


def weigh(staged, grams, at=None, run="tray"):
    words = ["--at", at] if at is not None else []
    return command(staged.config, "record", run, f"mass={grams} g", *words).stdout


def rows(staged):
    return list(csv.DictReader(io.StringIO(command(staged.config, "export", "latest").stdout)))


def masses(staged):
    return {float(r["elapsed_s"]) / 60: float(r["mass_g"]) for r in rows(staged) if r.get("mass_g")}


def state(staged):
    return staged.ask("/api/status").json["rigs"][0]["run"]


def test_late_weighings_in_any_order_give_the_run_that_timely_ones_would(tmp_path):
    minutes = list(range(0, 100, 10))
    exports = []
    for order in (None, random.Random(1).sample(minutes, len(minutes))):
        (folder := tmp_path / str(bool(order))).mkdir()
        with Staged(folder, BESIDE_A_PROBE) as staged:
            begin(staged)
            for minute in minutes:
                if not order:
                    weigh(staged, 120 - minute / 2, f"{minute} min")
                staged.advance(600)
            before = rows(staged)
            for minute in order or ():
                weigh(staged, 120 - minute / 2, before[minute]["time"])
            assert state(staged)["samples"] == 101
            command(staged.config, "stop", "tray")
            exports.append(after := rows(staged))
            assert masses(staged) == {minute: 120 - minute / 2 for minute in minutes}
            summary = staged.ask("/api/runs/tray").json["summary"]
        assert summary["constant_rate"]["rate_g_min"] == pytest.approx(0.5, rel=0.01)
        probe = [[row["air_temperature_c"] for row in each] for each in (before, after)]
        assert probe[0] == probe[1] and all(probe[0])
    for column in ("drying_rate_g_min", "moisture_db", "period"):
        timely, late = ([row[column] for row in export] for export in exports)
        assert timely == late and any(late)


def test_between_weighings_the_status_keeps_the_last_ones_rate_and_moisture(tmp_path):
    def grams(minute):
        return 20 + 100 * math.exp(-minute / 40)

    with Staged(tmp_path, BESIDE_A_PROBE) as staged:
        begin(staged)
        for minute in range(0, 61, 5):
            staged.advance(300 * (minute > 0))
            weigh(staged, f"{grams(minute):.2f}")
        weighed = state(staged)["latest"]["estimate"]
        assert weighed["drying_rate_g_min"] == pytest.approx((grams(60) - 20) / 40, rel=0.05)
        assert weighed["moisture_db"] == pytest.approx(grams(60) / 20 - 1, abs=0.001)
        staged.advance(2400)  # eight times the usual wait
        assert state(staged)["latest"]["estimate"]["weighing_age_s"] == pytest.approx(2400, abs=1)
        assert "as of 40 min 00 s ago" in command(staged.config, "status").stdout
        since = [row for row in rows(staged) if float(row["elapsed_s"]) > 3630]
    assert len(since) == 40
    for field in ("drying_rate_g_min", "moisture_db"):
        assert {float(row[field]) for row in since} == {weighed[field]}


def test_influxdb_follows_late_struck_and_imported_weighings(tmp_path, influxd, monkeypatch):
    monkeypatch.setattr("dryerdaq.daq.forward.influx.follower._IDLE_S", 0.05)

    def forwarded():
        return {
            p["elapsed_s"]: p["mass_g"]
            for p in influxd.query("SELECT * FROM drying")
            if p.get("mass_g")
        }

    config = f'{BESIDE_A_PROBE}[influxdb]\nurl = "{influxd.url}"\ndatabase = "dryers"'
    with Staged(tmp_path, config) as staged:
        begin(staged)
        staged.advance(600)
        for grams, at in ((100, "2 min"), (980, "4.5 min"), (96, "10 min")):
            weigh(staged, grams, at)
        wait_for(lambda: forwarded() == {120: 100, 270: 980, 600: 96})
        command(staged.config, "strike", "tray", 2)
        command(staged.config, "strike", "tray")
        wait_for(lambda: forwarded() == {120: 100})
        wait_for(lambda: len(influxd.query("SELECT air_temperature_c FROM drying")) == 11)

        (log := tmp_path / "log.csv").write_text("time_min,mass_g\n0,50\n30,40\n60,35\n")
        command(staged.config, "import", log, "--name", 'a "b",c=d')
        wait_for(lambda: forwarded() == {120: 100, 0: 50, 1800: 40, 3600: 35})
        command(staged.config, "delete", "latest", "--yes")
        assert forwarded()[1800] == 40


def test_a_struck_weighing_leaves_the_results_and_stays_in_the_record(tmp_path):
    with Staged(tmp_path, BY_HAND) as staged:
        run_id = begin(staged)
        for minute in range(10):
            weigh(staged, 9.7 if minute == 9 else 100 - minute / 3)
            staged.advance(60)
        assert "entry 10, mass = 9.7 g" in command(staged.config, "strike", "tray").stdout
        estimate = state(staged)["latest"]["estimate"]
        assert estimate["drying_rate_g_min"] == pytest.approx(1 / 3, rel=0.01)
    with Staged(tmp_path, BY_HAND) as staged:
        assert state(staged)["last_entry"]["entry"] == 9
        command(staged.config, "stop", "tray")
        assert "It is entry 11" in weigh(staged, 97, "9 min", run_id)
        assert "It replaces entry 11, mass = 97 g" in weigh(staged, 97.001, "9 min", run_id)
        assert list(masses(staged).values())[-2:] == pytest.approx([97.333, 97.001], abs=0.001)
        assert staged.ask("/api/runs/tray").json["summary"]["constant_rate"][
            "rate_g_min"
        ] == pytest.approx(1 / 3, rel=0.01)
        assert "struck: Struck out entry 10, mass = 9.7 g" in str(rows(staged))
        for number, reason in ((10, "struck out already"), (99, "has no entry 99")):
            with pytest.raises(InputError, match=reason):
                command(staged.config, "strike", "tray", number)
        with pytest.raises(InputError, match=f"no open run.*{run_id}"):
            weigh(staged, 50, "5 min")
    listed = command(staged.config, "entries", "tray").stdout.splitlines()
    assert {line.split()[0] for line in listed if line.endswith("struck out")} == {"10", "11"}


@pytest.mark.parametrize("config", [BY_HAND, BESIDE_A_PROBE], ids=["alone", "beside a probe"])
def test_the_page_points_out_a_weighing_far_from_the_curve(tmp_path, config):
    def is_doubted():
        return "far from the curve" in staged.ask("/api/page/now").json["parts"]["now"]

    with Staged(tmp_path, config) as staged:
        begin(staged)
        for grams in (120, 115.1, 110, 104.9, 100, 95.1, 90, 58):
            weigh(staged, grams)
            assert is_doubted() == (grams == 58)
            staged.advance(600)
            assert is_doubted() == (grams == 58)
        command(staged.config, "strike", "tray")
        assert not is_doubted()


def test_a_value_by_hand_never_takes_an_instruments_place(tmp_path):
    with Staged(tmp_path, BESIDE_A_PROBE) as staged:
        begin(staged)
        staged.advance(120)
        logged = rows(staged)[1]["air_temperature_c"]
        command(staged.config, "record", "tray", "air_temperature=99 degC", "--at", "1 min")
        assert [row["air_temperature_c"] for row in rows(staged)[1:3]] == [logged, "99.0"]
        command(staged.config, "strike", "tray")
        assert [row["air_temperature_c"] for row in rows(staged)[1:3]] == [logged, ""]


def test_a_weighing_leaves_the_probes_line_whole(tmp_path):
    def times(field):
        return staged.ask("/api/runs/tray/series").json["fields"][field]["elapsed_s"]

    with Staged(tmp_path, BESIDE_A_PROBE) as staged:
        begin(staged)
        staged.advance(120)
        assert times("air_temperature_c") == [0, 60, 120]
        weigh(staged, 100, "30 s")
        assert (times("air_temperature_c"), times("mass_g")) == ([0, 60, 120], [30])


def test_the_command_takes_its_own_time_zone_and_exits_with_2_on_a_bad_time(tmp_path):
    with Staged(tmp_path, BY_HAND) as staged:
        begin(staged)  # at 08:00 UTC
        staged.advance(3600)
        for at, code in (("13:40", 0), ("2027-01-15T13:50", 0), ("08:30", 2), ("", 2)):
            words = ("record", "tray", "mass=52 g", "--at", at)
            done = dryerdaq(*words, cwd=tmp_path, env=os.environ | {"TZ": "IST-5:30"})
            assert done.returncode == code, done.stderr
        assert masses(staged) == {10: 52, 20: 52}


@pytest.mark.parametrize(
    ("config", "minutes", "due"),
    [
        (BESIDE_A_PROBE, [], 0),
        (BESIDE_A_PROBE, [0, 11], 20),
        (BESIDE_A_PROBE, [0, 9], 20),  # a little early
        (BESIDE_A_PROBE, [0, 4], 10),
        (BESIDE_A_PROBE.replace("weigh_schedule", "#"), [0], None),
        (BESIDE_A_PROBE.replace("weigh_schedule", "#"), [0, 3, 6, 14], 17),
        (BY_HAND, [0, 3], 4),
    ],
    ids=range(7),
)
def test_when_the_next_weighing_is_due(tmp_path, config, minutes, due):
    with Staged(tmp_path, config) as staged:
        begin(staged)
        staged.advance(900)
        for minute in minutes:
            weigh(staged, 100 - minute, f"{minute} min")
        assert state(staged)["weighing"]["due_s"] == (due and 60 * due)


def test_an_entry_of_the_first_release_can_be_found():
    event = Event("record", 5.0, 5.0, "Entered by hand: mass = 52 g, humidity = 14 %.")
    (entry,) = entries_in(run := a_run(), [EventRecord.in_run(run, event)])
    assert (entry.number, entry.at_s, entry.fields) == (1, 5.0, ("mass_g", "humidity_pct"))
