"""How a run ends. The simulated tray dries at a constant rate for 75 min, and is dry by 3 h."""

import pytest

from dryerdaq.daq.runs.ending import EndWatch
from dryerdaq.daq.runs.results import run_summary
from dryerdaq.daq.service.status import status_of
from dryerdaq.errors import InputError
from tests.support.inprocess import START_S, TRAY, advance, config_of, daemon_on, events_of

ONE_HOUR = TRAY + 'schedule = [{ every = "3 min", for = "1 h" }]\n'


def warnings_of(daemon):
    return " ".join(run_summary(daemon.runs, daemon.runs.all()[0])["warnings"])


def test_a_schedule_that_ends_on_a_wet_load_warns_once_beforehand_and_says_so_after(tmp_path):
    with daemon_on(tmp_path, ONE_HOUR) as daemon:
        advance(daemon, 49 * 60)
        assert status_of(daemon)["alarms"] == []
        advance(daemon, 3 * 60)
        (alarm,) = status_of(daemon)["alarms"]
        assert "ends in 8 min" in alarm and "dryerdaq extend tray" in alarm
    with daemon_on(tmp_path, ONE_HOUR, START_S + 53 * 60) as daemon:
        advance(daemon, 600)
        assert [event.at_s for event in events_of(daemon, "still_drying")] == [51 * 60]
        (finished,) = events_of(daemon, "run_finished")
        assert finished.details["ended_by"] == "schedule"
        assert "still drying at 0.5" in finished.message
        assert finished.message in warnings_of(daemon)
        assert status_of(daemon)["alarms"] == []


def test_an_extended_run_goes_on_and_outlives_a_restart(tmp_path):
    with daemon_on(tmp_path, ONE_HOUR) as daemon:
        advance(daemon, 55 * 60)
        daemon.operations.extend("tray")
        daemon.operations.extend("tray")
        assert status_of(daemon)["alarms"] == []
    with daemon_on(tmp_path, ONE_HOUR, START_S + 56 * 60) as daemon:
        advance(daemon, 20 * 60)
        (run,) = daemon.runs.all()
        assert run.ended_by is None and not events_of(daemon, "config")
        assert [each.elapsed_s for each in daemon.runs.samples(run.id)] == [*range(0, 4501, 180)]


def test_a_config_with_no_schedule_ends_after_3_h_and_a_dry_load_gets_no_warning(tmp_path):
    with daemon_on(tmp_path, TRAY) as daemon:
        advance(daemon, 3 * 3600 + 10)
        assert daemon.runs.all()[0].ended_by == "schedule"
        assert not events_of(daemon, "still_drying") and "still drying" not in warnings_of(daemon)


def test_a_load_at_its_target_is_not_cut_short(tmp_path):
    with daemon_on(tmp_path, ONE_HOUR + "target_moisture_db = 1.6\n") as daemon:
        advance(daemon, 3610)
        assert events_of(daemon, "target_reached")
        assert not events_of(daemon, "still_drying") and "still drying" not in warnings_of(daemon)


@pytest.mark.parametrize("stops", [True, False])
def test_only_a_rig_that_asks_for_it_ends_at_equilibrium(tmp_path, stops):
    text = TRAY + 'schedule = "3 min"\n' + "stop_at_equilibrium = true\n" * stops
    with daemon_on(tmp_path, text) as daemon:
        advance(daemon, 4 * 3600)
        (run,), called = daemon.runs.all(), events_of(daemon, "period")[-1]
    assert called.details["to"] == "equilibrium"
    assert run.ended_by == ("equilibrium" if stops else None)
    assert not stops or 0 < run.ended_s - 1.25 * called.raised_s <= 180


def test_the_wait_at_equilibrium_starts_again_when_the_load_dries_again():
    def resting(low, high):
        ends = {"drying_rate_low_g_min": low, "drying_rate_high_g_min": high}
        return {"period": "equilibrium", **ends}

    watch = EndWatch("tray")
    watch.see(1000, resting(0.0, 0.01))
    watch.see(1200, resting(0.2, 0.3))
    assert not watch.is_at_equilibrium(1300)
    watch.see(1400, resting(0.3, 0.4) | {"period": "falling_rate"})
    assert not watch.is_at_equilibrium(1e9)


def test_a_drum_has_no_equilibrium_to_stop_at(tmp_path):
    with pytest.raises(InputError, match=r"rig\.drum\.stop_at_equilibrium"):
        config_of(tmp_path, 'rig.drum = { dryer = "drum", stop_at_equilibrium = true }')
