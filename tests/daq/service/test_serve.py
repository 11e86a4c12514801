"""The daemon as a process: operated, killed, starved of disk, and under a stepping clock."""

import json
import resource
import signal
import socket
import sqlite3
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import closing

import pytest

from tests.support.served import SIMULATED_RIG, Served, WallClock
from tests.support.system import dryerdaq, wait_for

BY_HAND = '\n[rig.oven]\ndryer = "batch"\n'


def alerting(webhook):
    return f'alert = [{{ url = "{webhook.url}" }}]\n'


def assert_on_the_grid(samples, holes=0):
    ticks = [round(sample["elapsed_s"] / 0.2) for sample in samples]
    assert [sample["elapsed_s"] for sample in samples] == [tick / 5 for tick in ticks]
    assert ticks == sorted(set(ticks))
    assert ticks[-1] + 1 - len(ticks) == holes
    first = samples[0]["time_ns"] - ticks[0] * 200_000_000
    assert [sample["time_ns"] - first for sample in samples] == [t * 200_000_000 for t in ticks]


def healthz(daemon):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(f"{daemon.url}/healthz").status
    except urllib.error.HTTPError as error:
        return error.code


def test_operating_two_rigs_from_the_command_line(tmp_path):
    with Served(tmp_path, SIMULATED_RIG + BY_HAND) as daemon:
        run = daemon.command(
            "start", "oven", "--name", "Äpfel, =1", "--set", "tare=0.1 kg"
        ).stdout.strip()
        assert (
            daemon.command("record", "oven", "mass=0.25 kg", "air_temperature=140 °F").returncode
            == 0
        )
        assert daemon.command("note", "oven", "door\x1b[2J\n<3>open").returncode == 0
        assert daemon.command("tare", "tray").stdout == "balance was tared.\n"
        status = daemon.command("status").stdout
        for words in (f"run {run}", "1 samples", "instrument balance (simulated)", "rig tray: run"):
            assert words in status
        daemon.wait_for_samples(5)
        assert "Run oven-" in daemon.command("stop", "oven").stdout

        for args, words in [
            (("start", "tray"), "already has the open run"),
            (("start", "trey"), "Did you mean 'tray'?"),
            (("start", "oven", "--set", "area=3 kg"), "area: kg cannot be converted"),
            (("stop", "oven"), "no open run"),
            (("record", "tray", "mass=12"), "has no unit"),
            (("record", "tray", "mas=12 g"), "Did you mean 'mass'?"),
            (("note", "tray", "x" * 2001), "Shorten it"),
            (("tare", "oven"), "no balance"),
            (("resend", "latest"), "no [influxdb]"),
            (("export", "nothing"), "there is no run"),
        ]:
            done = daemon.command(*args)
            assert (done.returncode, done.stdout) == (2, ""), args
            assert words in done.stderr

        assert daemon.command("backup", tmp_path / "copy.db").returncode == 0
        assert daemon.command("backup", tmp_path / "copy.db").returncode == 2
        assert daemon.terminate() == 0

    (entered,) = daemon.rows("SELECT fields FROM samples WHERE run = ?", run)
    assert json.loads(entered["fields"]) == {"mass_g": 250.0, "air_temperature_c": 60.0}
    assert abs(json.loads(daemon.samples()[-1]["fields"])["mass_g"]) < 1  # the tare took
    assert "\x1b" not in daemon.log
    assert "\n<3>" not in daemon.log
    listed = json.loads(daemon.command("runs", "--json").stdout)
    assert [(r["rig"], r["ended_by"], r["simulated"]) for r in listed] == [
        ("tray", None, True),
        ("oven", "stopped", False),
    ]
    assert json.loads(daemon.command("export", "Äpfel, =1", "--format", "json").stdout)[
        "settings"
    ] == {"tare": "0.1 kg"}
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert copy.execute("SELECT count(*) FROM samples").fetchone()[0] >= 5
    absent = daemon.command("status")
    assert absent.returncode == 1
    assert "no daemon is running" in absent.stderr


def test_a_killed_daemon_resumes_its_run_and_a_second_one_is_refused(tmp_path):
    with Served(tmp_path, SIMULATED_RIG) as daemon:
        daemon.wait_for_samples(3)
        second = dryerdaq("serve", daemon.config)
        assert second.returncode == 1
        assert "already running" in second.stderr
        daemon.kill()
        assert "no daemon is running" in daemon.command("stop", "tray").stderr
        before = daemon.samples()
        daemon.start()
        daemon.wait_for_samples(3)

    samples = daemon.samples()
    assert samples[: len(before)] == before
    assert len({sample["run"] for sample in samples}) == 1
    (gap,) = daemon.events("gap")
    assert gap["at_s"] == before[-1]["elapsed_s"]
    assert_on_the_grid(samples, holes=json.loads(gap["details"])["missed"])


def test_the_wall_clock_steps_either_way(tmp_path, influxd):
    wall = WallClock(tmp_path)
    influx = f'influxdb = {{ url = "{influxd.url}", database = "dryers" }}\n'
    with Served(tmp_path, influx + SIMULATED_RIG, wall.env | {"TZ": "Europe/Berlin"}) as daemon:
        # The last of these also crosses from winter into summer time, or back.
        for number, offset_s in enumerate((-3600, 86400, -182 * 86400), 1):
            daemon.wait_for_samples(4)
            wall.set(offset_s)
            wait_for(lambda number=number: len(daemon.events("clock_step")) == number)
        daemon.wait_for_samples(4)
        assert daemon.terminate() == 0

    assert_on_the_grid(daemon.samples())
    steps = [json.loads(event["details"])["step_s"] for event in daemon.events("clock_step")]
    assert steps == pytest.approx([-3600, 90000, -183 * 86400], abs=0.5)
    points = influxd.query("SELECT elapsed_s FROM drying")
    assert [point["time"] for point in points] == [s["time_ns"] for s in daemon.samples()]


def test_a_disk_that_takes_nothing_more_and_then_recovers(tmp_path, webhook):
    with Served(tmp_path, alerting(webhook) + SIMULATED_RIG) as daemon:
        daemon.wait_for_samples(3)
        assert healthz(daemon) == 200
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        wait_for(lambda: webhook.titled("store"))
        wait_for(lambda: daemon.api.get("status")["figures"]["held_samples"] >= 5)
        assert healthz(daemon) == 503
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        wait_for(lambda: webhook.titled("store back to normal"))
        assert healthz(daemon) == 200

    assert "cannot be stored" in webhook.alerts[0]["message"]
    assert "0 were lost" in webhook.alerts[1]["message"]
    assert_on_the_grid(daemon.samples())


def test_a_start_on_a_full_disk_waits_instead_of_crashing(tmp_path, webhook):
    daemon = Served(tmp_path, alerting(webhook) + SIMULATED_RIG)
    try:
        daemon.start(wait=False)
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (2048, limits[1]))
        wait_for(lambda: webhook.titled("store"), 60)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        daemon.wait_until_ready()
        daemon.wait_for_samples(2)
        wait_for(lambda: webhook.titled("store back to normal"))
    finally:
        daemon.kill()
    assert "Nothing is being logged" in webhook.alerts[0]["message"]


def test_a_store_that_is_no_database_is_kept_and_logging_starts(tmp_path, webhook):
    daemon = Served(tmp_path, alerting(webhook) + SIMULATED_RIG)
    daemon.store.parent.mkdir()
    daemon.store.write_bytes(b"not a database" * 1000)
    with daemon:
        daemon.wait_for_samples(2)
        wait_for(lambda: webhook.titled("store"))
    assert "damaged" in webhook.alerts[0]["message"]
    (kept,) = daemon.store.parent.glob("*.damaged-*[0-9]")
    assert kept.read_bytes() == b"not a database" * 1000


def test_systemd_hears_ready_watchdog_and_stopping(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")  # a free name in the abstract namespace
        manager.settimeout(60)
        env = {"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()}
        with Served(tmp_path, SIMULATED_RIG, env) as daemon:
            assert manager.recv(500).startswith(b"READY=1\nSTATUS=")
            assert [manager.recv(500), manager.recv(500)] == [b"WATCHDOG=1"] * 2
            daemon.process.send_signal(signal.SIGHUP)
            daemon.wait_for_samples(2)
            assert daemon.terminate() == 0
            wait_for(lambda: manager.recv(500) == b"STOPPING=1")
    assert [run["ended_by"] for run in daemon.rows("SELECT ended_by FROM runs")] == [None]
    assert not daemon.store.with_name("dryerdaq.db-wal").stat().st_size


@pytest.mark.parametrize("args", [["--help"], ["status"]])
def test_light_commands_import_nothing_heavy(tmp_path, args):
    with Served(tmp_path, SIMULATED_RIG) as daemon:
        command = [sys.executable, "-X", "importtime", "-m", "dryerdaq", *args]
        done = subprocess.run(command, capture_output=True, text=True, cwd=daemon.config.parent)
    assert done.returncode == 0
    imported = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {
        "numpy",
        "scipy",
        "influxdb_client",
        "pint",
        "aiohttp",
        "pymodbus",
    }
