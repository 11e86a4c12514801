"""A config that is edited under an open run."""

import dataclasses
import json
import signal

import pytest

from dryerdaq.daq.runs.results import run_summary
from dryerdaq.daq.store.records import Batch
from tests.support.inprocess import START_S, TRAY, advance, daemon_on, events_of
from tests.support.served import SIMULATED_RIG, Served
from tests.support.system import wait_for

DRY = 'register = 0, type = "int16", scale = 0.1'
SPARE = 'channel.spare = { table = "input", register = 2, type = "int16", unit = "degC" }\n[rig'


def edited(folder, after, before=TRAY, meanwhile=lambda daemon: None):
    """The first run, its `config` events and its warnings, two restarts after the edit."""
    with daemon_on(folder, before) as daemon:
        advance(daemon, 400)
        meanwhile(daemon)
    for start_s in (START_S + 410, START_S + 620):
        with daemon_on(folder, after, start_s) as daemon:
            advance(daemon, 200)
            run = daemon.runs.all()[0]
            told = [event for event in events_of(daemon, "config") if event.run == run.id]
            warnings = run_summary(daemon.runs, run)["warnings"]
    return run, told, warnings


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        (DRY, DRY + "1", "instrument.probes.channel.dry.scale", "from 0.1 to 0.11"),
        ('"probes.dry"', '"probes.wet"', "rig.tray.inputs.air_temperature", "to probes.wet"),
        (', wet_bulb = "probes.wet"', "", "rig.tray.inputs.wet_bulb", "no longer recorded"),
        ("address = 1", "address = 2", "instrument.probes.address", "from 1 to 2"),
    ],
)
def test_values_read_another_way_are_told_and_warned_of(tmp_path, old, new, key, words):
    run, (event,), warnings = edited(tmp_path, TRAY.replace(old, new))
    assert (run.ended_by, event.details["key"]) == (None, key)
    assert key in event.message
    assert words in event.message
    assert event.at_s == pytest.approx(409, abs=1)
    assert event.message in warnings


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("0.0264 m2", "0.03 m2", "rig.tray.area", 'dryerdaq correct tray "area=0.03 m2"'),
        ('tare = "149.4 g"', "", "rig.tray.tare", '"tare=none"'),
        ("autostart", 'schedule = "1 min"\nautostart', "rig.tray.schedule", "keeps"),
        ("[instrument.balance]", 'site = "pilot"\n[instrument.balance]', "site", "keeps lab"),
        ('true\npoll = "60 s"\n\n', 'true\npoll = "9 s"\n\n', "instrument.balance.poll", "applies"),
    ],
)
def test_other_edits_say_what_was_done(tmp_path, old, new, key, words):
    run, (event,), warnings = edited(tmp_path, TRAY.replace(old, new))
    assert (run.settings["area"], run.schedule[0][0], run.site) == ("0.0264 m2", 180, "lab")
    assert event.details["key"] == key
    assert words in event.message
    assert event.message not in warnings


def test_what_does_not_touch_the_run_is_no_event(tmp_path):
    after = TRAY.replace("[rig", SPARE).replace("0.0264 m2", "264 cm2")
    correct = {"dry_mass": "20 g"}
    _, told, _ = edited(tmp_path, after, meanwhile=lambda d: d.corrections.correct("tray", correct))
    assert told == []


def test_an_edited_profile_is_told(tmp_path):
    profile = tmp_path / "profiles" / "mine.toml"
    profile.parent.mkdir()
    channel = f'channel.dry = {{ table = "input", {DRY}, unit = "degC" }}'
    profile.write_text(f'title = "Mine"\nconfirmed = false\nsource = "Its manual"\n{channel}')
    text = """
        instrument.probe = { driver = "mine", address = 1, simulated = true, poll = "60 s" }
        rig.tray = { dryer = "batch", autostart = true, inputs.air_temperature = "probe.dry" }
    """

    def edit(_):
        profile.write_text(profile.read_text().replace("0.1", "0.01"))

    _, (event,), warnings = edited(tmp_path, text, text, edit)
    assert event.details["key"] == "profiles/mine.toml: channel.dry.scale"
    assert event.message in warnings


def test_another_kind_of_dryer_ends_the_run_and_says_why(tmp_path):
    run, (event,), _ = edited(tmp_path, TRAY.replace('"batch"', '"tunnel"'))
    assert (run.ended_by, run.ended_s) == ("dryer_changed", 360)
    assert "rig.tray.dryer changed from batch to tunnel" in event.message


@pytest.mark.parametrize(
    ("after", "keys"),
    [(TRAY, []), (TRAY.replace(DRY, DRY + "1"), ["instrument.probes.channel.dry.scale"])],
    ids=["unedited", "edited"],
)
def test_a_run_left_open_by_the_first_release_resumes(tmp_path, after, keys):
    def as_first_released(daemon):
        (run,) = daemon.runs.all()
        wiring = {key: run.wiring[key] for key in ("fields", "inputs", "instruments")}
        daemon.runs.write(Batch({run.id: dataclasses.replace(run, wiring=wiring)}))

    run, told, _ = edited(tmp_path, after, meanwhile=as_first_released)
    assert (run.ended_by, [event.details["key"] for event in told]) == (None, keys)


def test_sighup_says_what_was_edited_and_that_a_restart_applies_it(tmp_path):
    def hang_up(text, words):
        daemon.config.write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: words in daemon.log, 15)

    with Served(tmp_path, SIMULATED_RIG) as daemon:
        hang_up(SIMULATED_RIG, "has not changed")
        hang_up(SIMULATED_RIG + "[", "not valid TOML")
        hang_up(SIMULATED_RIG.replace("0.0264", "0.03"), "rig.tray.area")
        daemon.wait_for_samples(2)
        (event,) = daemon.events("config")
        assert "Restart" in event["message"]
        assert json.loads(event["details"])["key"] == "rig.tray.area"
        assert event["run"] == daemon.samples()[-1]["run"]
