"""Runs on simulated time: resuming, ending, failing and correcting."""

import dataclasses
import json
import socket
import time

import pytest

from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.runs.results import find_run, run_summary, run_table
from dryerdaq.daq.service import health
from dryerdaq.daq.store.records import Batch
from dryerdaq.errors import InputError
from tests.support.inprocess import START_S, TRAY, advance, daemon_on, events_of
from tests.support.system import wait_for

HOUR = 3600


def estimates(daemon, run="latest"):
    return [json.loads(s.estimate) for s in daemon.runs.samples(find_run(daemon.runs, run).id)]


def test_a_reboot_between_two_ticks_changes_no_transition(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 2 * HOUR + 10)
        before = events_of(daemon, "period")
        assert [e.details["to"] for e in before][-1] == "falling_rate"
    with daemon_on(tmp_path, TRAY, START_S + 2 * HOUR + 50) as daemon:
        advance(daemon, 2 * HOUR)
        (run,) = daemon.runs.all()
        assert run.ended_by == "schedule"
        assert [s.elapsed_s for s in daemon.runs.samples(run.id)] == [180 * n for n in range(61)]
        periods = [e.details["to"] for e in events_of(daemon, "period")]
        assert periods.count("falling_rate") == periods.count("constant_rate") == 1
        assert "wall clock timed the pause" in events_of(daemon, "gap")[0].message


def test_a_reboot_with_the_clock_behind_goes_on_and_says_that_the_pause_is_unknown(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 400)
    with daemon_on(tmp_path, TRAY, START_S - 86400) as daemon:
        advance(daemon, 400)
        (run,) = daemon.runs.all()
        times = [sample.time_ns - run.started_ns for sample in daemon.runs.samples(run.id)]
        assert times == [n * 180 * 10**9 for n in range(5)]
        assert "length is unknown" in events_of(daemon, "gap")[0].message


def test_a_schedule_that_ran_out_meanwhile_ends_its_run(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 400)
    with daemon_on(tmp_path, TRAY, START_S + 86400) as daemon:
        old, new = daemon.runs.all()
        assert (old.ended_by, old.ended_s, new.ended_by) == ("schedule", 360, None)
        assert events_of(daemon, "gap")[0].details["missed"] == 58
        assert "missed: 58" in run_summary(daemon.runs, old)["warnings"][-1]


def test_a_run_whose_rig_left_the_config_is_closed_and_kept(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 400)
    with daemon_on(tmp_path, TRAY.replace("rig.tray", "rig.other"), START_S + 500) as daemon:
        old = find_run(daemon.runs, "tray")
        assert old.ended_by == "rig_removed"
        assert run_summary(daemon.runs, old)["samples"] == 3


def test_runs_started_in_one_second_have_ids_of_their_own(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        for _ in range(2):
            daemon.operations.stop("tray")
            daemon.operations.start("tray")
        assert len({run.id for run in daemon.runs.all()}) == 3


def test_a_runs_first_sample_is_polled_after_its_start(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, HOUR + 10)
        daemon.operations.stop("tray")
        daemon.operations.start("tray", settings={"dry_mass": None})
        advance(daemon, 10)
        runs = daemon.runs.all()
        first, second = (json.loads(daemon.runs.page(run.id, -1)[0].fields) for run in runs)
        assert second["mass_g"] == pytest.approx(first["mass_g"], abs=0.5)  # a fresh, wet load
        assert "dry_mass" not in runs[1].settings


def test_a_value_entered_by_hand_lies_between_ticks_with_the_wired_ones(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 250)
        for _ in range(2):
            daemon.operations.record("tray", {"humidity": "12 %"})
        advance(daemon, 180)
        table = run_table(daemon.runs, find_run(daemon.runs, "latest"))
        rows = list(table.rows())
    assert "humidity_pct" in table.fields
    assert [row.values.get("humidity_pct") for row in rows] == [None, None, 12, 12, None]
    assert all("mass_g" in row.values for row in rows)
    assert len({row.time_ns for row in rows}) == 5


def test_a_failing_analysis_stops_neither_its_logging_nor_another_rig(tmp_path, monkeypatch):
    update = RecordedAnalysis.update

    def fails_with_no_wet_bulb(self, elapsed_s, fields):
        return (
            update(self, elapsed_s, fields) if "wet_bulb_c" in fields or elapsed_s < 900 else 1 / 0
        )

    monkeypatch.setattr(RecordedAnalysis, "update", fails_with_no_wet_bulb)
    text = TRAY + '[rig.frail]\ndryer = "batch"\nautostart = true\ninputs.mass = "balance.mass"\n'
    with daemon_on(tmp_path, text) as daemon:
        advance(daemon, HOUR + 10)
    with daemon_on(tmp_path, text, START_S + HOUR + 20) as daemon:
        advance(daemon, 180)
        assert len(estimates(daemon, "frail")) == len(estimates(daemon, "tray")) == 22
        assert estimates(daemon, "frail")[-1] == {}
        assert "drying_rate_g_min" in estimates(daemon, "tray")[-1]
        assert [e.rig for e in events_of(daemon, "analysis_failed")] == ["frail"]
        warnings = run_summary(daemon.runs, find_run(daemon.runs, "frail"))["warnings"]
        assert any("analysis failed" in warning for warning in warnings)


@pytest.mark.parametrize("hours", [2, 4], ids=["open", "finished"])
def test_correcting_the_dry_mass_recomputes_moisture_everywhere(tmp_path, influxd, hours):
    influx = f'influxdb = {{ url = "{influxd.url}", database = "dryers" }}\n'
    with daemon_on(tmp_path, influx + TRAY) as daemon:
        advance(daemon, hours * HOUR)
        run = find_run(daemon.runs, "latest")
        raw, before = [s.fields for s in daemon.runs.samples(run.id)], estimates(daemon)
        with pytest.raises(InputError, match="dry_mass: 20 has no unit"):
            daemon.corrections.correct("latest", {"dry_mass": "20"})
        daemon.corrections.correct("latest", {"dry_mass": "20 g"})

        after = estimates(daemon)
        assert [s.fields for s in daemon.runs.samples(run.id)] == raw
        assert after[-1]["moisture_db"] == pytest.approx(
            (before[-1]["moisture_db"] + 1) * 24.6 / 20 - 1
        )
        periods = [e.details["to"] for e in events_of(daemon, "period")]
        assert periods.count("falling_rate") == 1
        assert "from 24.6 g to 20 g" in events_of(daemon, "corrected")[0].message
        advance(daemon, 180)
        last = estimates(daemon)[-1]
        assert last["moisture_db"] == pytest.approx(last["net_mass_g"] / 20 - 1)
    points = influxd.query("SELECT moisture_db FROM drying")
    moistures = [each["moisture_db"] for each in after if "moisture_db" in each]
    assert [point["moisture_db"] for point in points][: len(moistures)] == moistures
    assert len(influxd.query("""SELECT id FROM event WHERE "to" = 'falling_rate'""")) == 1


def test_a_correction_cut_short_shows_no_estimate_and_is_finished_at_the_next_start(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 4 * HOUR)
        (run,) = daemon.runs.all()
        cut = dataclasses.replace(
            run, settings={**run.settings, "dry_mass": "20 g"}, recomputing=True
        )
        daemon.runs.write(Batch({run.id: cut}))
        assert not any(row.estimate for row in run_table(daemon.runs, cut).rows())
    with daemon_on(tmp_path, TRAY, START_S + 5 * HOUR) as daemon:
        wait_for(lambda: not daemon.runs.get(run.id).recomputing)
        last = estimates(daemon, run.id)[-1]
        assert last["moisture_db"] == pytest.approx(last["net_mass_g"] / 20 - 1)


def test_the_watchdog_starves_while_storing_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr(health, "STALLED_AFTER_S", 1.5)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        with daemon_on(tmp_path, TRAY) as daemon:
            with daemon.recorder.lock:  # as a write to a hung disk would hold it
                wait_for(lambda: "storing has stalled" in daemon.health.failures())
                daemon.health.feed_watchdog()
                with pytest.raises(BlockingIOError):
                    manager.recv(100)
            wait_for(lambda: not daemon.health.failures())
            monkeypatch.setattr(health, "STALLED_AFTER_S", 30)
            daemon.health.feed_watchdog()
            assert manager.recv(100) == b"WATCHDOG=1"


def test_a_machine_that_slept_leaves_one_gap_and_no_empty_samples(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 200)
        with daemon.recorder.lock:
            daemon.clock.hold(daemon.recorder, None)
            daemon.clock.hold("test", 2000)
            wait_for(lambda: daemon.clock.now() >= 2000)
            time.sleep(0.05)
        advance(daemon, 200)
        (run,) = daemon.runs.all()
        assert [s.elapsed_s for s in daemon.runs.samples(run.id)] == [0, 180, 2160]
        assert events_of(daemon, "gap")[0].details["missed"] == 10


def test_keep_runs_drops_a_finished_run_once_it_is_that_old(tmp_path):
    text = 'keep_runs = "2 d"\n' + TRAY.replace("autostart = true", "")
    with daemon_on(tmp_path, text) as daemon:
        daemon.operations.start("tray")
        advance(daemon, 4 * HOUR)
    for days, kept in ((1, 1), (3, 0)):
        with daemon_on(tmp_path, text, START_S + days * 24 * HOUR) as daemon:
            for _ in range(3):
                daemon.keep_house()
            assert len(daemon.runs.all()) == kept
