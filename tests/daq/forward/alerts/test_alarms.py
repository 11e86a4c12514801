import json
import random
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from dryerdaq.daq.forward.alerts.alarms import Alarms
from dryerdaq.daq.service import health
from dryerdaq.daq.service.status import status_of
from dryerdaq.daq.times import local_text
from dryerdaq.drivers.readings import Quality, Reading
from tests.support.inprocess import START_S, TRAY, advance, config_of, daemon_on, events_of
from tests.support.staged import DRUM_BY_HAND
from tests.support.system import free_port, wait_for

HOT = 'limit = [{ on = "probes.dry", above = "80 degC", hysteresis = "2 K", hold = "2 s" }]\n'
SILENT = Reading(None, Quality.NO_ANSWER, "no reply")
OPEN = Reading(None, Quality.FAULT, "open thermocouple")


def told(tmp_path, polls, limit=HOT):
    """Each notice, with the second at which it came. A poll is the dry bulb, or both channels."""
    alarms = Alarms(config_of(tmp_path, limit + TRAY.replace("60 s", "1 s")), {})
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


def test_a_limit_that_flaps_is_told_a_few_times_and_then_summed_up(tmp_path):
    noise = random.Random(1)
    polls = [89.0] + [90 + noise.uniform(-0.2, 0.2) for _ in range(600)] + [89.0] * 2000
    crossings = sum(a <= 90 < b for a, b in pairwise(polls))
    limit = 'limit = [{ on = "probes.dry", above = "90 degC" }]\n'
    *few, last_warning, summary, anew, cleared = told(tmp_path, [*polls, 95, 85], limit)
    assert len(few) == 4
    assert "keeps coming back" in last_warning[1]
    assert 600 < summary[0] <= 661
    assert "no longer above" in summary[1]
    assert f"{crossings} times" in summary[1]
    assert anew == (2601, "probes.dry is 95 degC, above its limit of 90 degC.")
    assert cleared[0] == 2602


def test_an_instrument_that_keeps_dropping_out_is_summed_up_too(tmp_path):
    notices = told(tmp_path, ([[SILENT, SILENT]] * 12 + [20] * 3) * 20 + [20] * 100)
    assert len(notices) == 6
    assert notices[-1][1].startswith("Instrument probes is back. It happened 20 times")


def test_a_broken_limit_shows_the_present_value_and_since_when(tmp_path):
    text = 'limit = [{ on = "oven.air_temperature", above = "90 degC" }]\nrig.oven.dryer = "batch"'

    def standing_at(degrees):
        advance(daemon, 600)
        daemon.operations.record("oven", {"air_temperature": f"{degrees} degC"})
        daemon.recorder.tick()
        return status_of(daemon)["alarms"]

    with daemon_on(tmp_path, text) as daemon:
        daemon.operations.start("oven")
        standing_at(90.5)
        since = local_text(datetime.fromtimestamp(START_S + 600, UTC))
        words = "oven.air_temperature_c is {} degC, above its limit of 90 degC. Since {}."
        assert standing_at(140) == [words.format(140, since)]
    with daemon_on(tmp_path, text, START_S + 1300) as daemon:
        assert status_of(daemon)["alarms"] == [words.format(140, since)]
        assert standing_at(120) == [words.format(120, since)]
        daemon.operations.record("oven", {"mass": "50 g"})
        assert "was 120 degC when last read" in status_of(daemon)["alarms"][0]
        assert standing_at(80) == []


def test_an_analysis_alarm_stands_through_a_restart_until_it_clears_or_the_run_ends(tmp_path):
    def standing_at(percent):
        advance(daemon, 600)
        daemon.operations.record("drum", {"outlet_moisture": f"{percent} %"})
        return status_of(daemon)["alarms"]

    with daemon_on(tmp_path, DRUM_BY_HAND) as daemon:
        daemon.operations.start("drum")
        (alarm,) = standing_at(12)
        assert "12.0%" in alarm
        assert alarm.endswith(f"Since {local_text(datetime.fromtimestamp(START_S + 600, UTC))}.")
    with daemon_on(tmp_path, DRUM_BY_HAND, START_S + 700) as daemon:
        assert status_of(daemon)["alarms"] == [alarm]
        assert "15 %" in standing_at(15)[0]
        assert "too dry" in standing_at(2)[0]
        assert standing_at(6.5) == []
        assert standing_at(12)
        daemon.corrections.correct("drum", {"outlet_moisture_max": "20 %"})
        assert status_of(daemon)["alarms"] == []
        assert standing_at(25)
        daemon.operations.stop("drum")
        assert status_of(daemon)["alarms"] == []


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
        (standing,) = daemon.alarms.standing()
        moisture = daemon.recorder.open["tray"].latest.estimate["moisture_db"]
        assert standing.startswith(f"tray.moisture_db is {moisture:.5g} kg/kg, below its limit")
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


BOARD = """
bus.usb.port = "/dev/ttyACM0"
limit = [{ on = "board.air", above = "80 degC" }]
rig.tray = { dryer = "batch", inputs = { mass = "board.load", air_temperature = "board.air" } }
[instrument.board]
bus = "usb"
driver = "line"
channel.load = { key = "w", unit = "g" }
channel.air = { key = "t", unit = "degC" }
"""


def test_of_channels_that_come_one_by_one_a_silent_one_is_no_lost_instrument(tmp_path):
    alarms = Alarms(config_of(tmp_path, BOARD), {})
    for second in range(30):
        alarms.on_readings("board", second, {"load": Reading(250.0)})
        alarms.on_readings("board", second, {"air": SILENT if second < 29 else Reading(85.0)})
    assert [notice.message for notice in alarms.notices] == [
        "Channel board.air gives no value: no reply",
        "board.air is 85 degC, above its limit of 80 degC.",
        "Channel board.air gives values again.",
    ]
