import json

import pytest

from dryerdaq.daq.forward.alerts.alarms import Alarms
from dryerdaq.daq.service import health
from dryerdaq.drivers.readings import Quality, Reading
from tests.support.inprocess import START_S, TRAY, advance, config_of, daemon_on, events_of
from tests.support.system import free_port, wait_for

HOT = 'limit = [{ on = "probes.dry", above = "80 degC", hysteresis = "2 K", hold = "2 s" }]\n'
SILENT = Reading(None, Quality.NO_ANSWER, "no reply")
OPEN = Reading(None, Quality.FAULT, "open thermocouple")


def told(tmp_path, polls, raised=None):
    """Each notice, with the second at which it came. A poll is the dry bulb, or both channels."""
    alarms = Alarms(config_of(tmp_path, HOT + TRAY.replace("60 s", "1 s")), raised or {})
    notices = []
    for second, poll in enumerate(polls):
        dry, wet = poll if isinstance(poll, list) else (Reading(poll), Reading(30.0))
        alarms.on_readings("probes", second, {"dry": dry, "wet": wet})
        while alarms.notices:
            notice = alarms.notices.popleft()
            assert notice.rigs == ("tray",)
            notices.append((second, notice.message))
    return notices


def test_a_limit_waits_for_its_hold_and_clears_past_its_hysteresis(tmp_path):
    assert told(tmp_path, [81, 81, 79, 81, 81, 85, 79, 81, [OPEN, OPEN], 78.5, 77.9]) == [
        (5, "probes.dry is 85 degC, above its limit of 80 degC."),
        (10, "probes.dry is 77.9 degC, no longer above its limit of 80 degC."),
    ]


def test_an_instrument_is_lost_after_ten_seconds_and_back_at_once(tmp_path):
    silent = [[SILENT, SILENT]]
    assert told(tmp_path, silent * 5 + [20] + silent * 30 + [20]) == [
        (16, "Instrument probes is lost: no reply"),
        (36, "Instrument probes is back."),
    ]


def test_one_failed_channel_is_told_by_itself(tmp_path):
    assert told(tmp_path, [[Reading(20.0), OPEN]] * 12 + [20]) == [
        (10, "Channel probes.wet gives no value: open thermocouple"),
        (12, "Channel probes.wet gives values again."),
    ]


def test_a_limit_on_an_estimate_is_not_told_again_after_a_restart(tmp_path):
    text = 'limit = [{ on = "tray.moisture_db", below = 1.5, hold = "5 min" }]\n' + TRAY
    with daemon_on(tmp_path, text) as daemon:
        advance(daemon, 3600)
    with daemon_on(tmp_path, text, START_S + 3601) as daemon:
        advance(daemon, 3600)
        (event,) = events_of(daemon, "limit")
        assert daemon.alarms.standing() == [event.message]
        table = [(s.elapsed_s, s.estimate) for s in daemon.runs.samples(event.run)]
    crossed = next(at for at, estimate in table if json.loads(estimate).get("moisture_db", 9) < 1.5)
    assert event.at_s == pytest.approx(crossed + 360, abs=1)


def test_a_low_disk_and_an_influxdb_backlog_are_told(tmp_path, monkeypatch, webhook):
    text = f"""
        alert = [{{ url = "{webhook.url}" }}]
        influxdb.url = "http://127.0.0.1:{free_port()}"
        influxdb.database = "dryers"
        influxdb.backlog_alert = "0 s"
    """
    monkeypatch.setattr(health, "LOW_DISK_BYTES", 10**18)
    with daemon_on(tmp_path, text + TRAY) as daemon:
        advance(daemon, 400)
        wait_for(lambda: daemon.health.check() or webhook.titled("influxdb"))
        assert "3 samples wait" in " ".join(daemon.health.warnings())
        monkeypatch.setattr(health, "LOW_DISK_BYTES", 1)
        wait_for(lambda: daemon.health.check() or webhook.titled("disk back to normal"))
    assert [alert["type"] for alert in webhook.titled("disk")] == ["warning", "success"]
