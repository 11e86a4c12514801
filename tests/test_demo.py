import csv
import json
import shutil
import subprocess
import sys

import pytest

from dryerdaq.analysis.dryers import dryer_kind
from tests.support.system import ROOT, dryerdaq, free_port

FAST = ("--speed", 1_000_000)


def estimates_in(export, kind):
    fields = ["elapsed_s", *(result.name for result in dryer_kind(kind).results)]
    rows = csv.DictReader(export.read_text().splitlines())
    return [[row[field] for field in fields] for row in rows]


@pytest.mark.parametrize(
    ("kind", "tolerance", "transitions"),
    [
        ("batch", 0.03, {"constant_rate", "falling_rate"}),
        ("tunnel", 0.05, {"falling_rate", "stop_rule"}),
        (
            "drum",
            0.05,
            {"steady_state_reached", "critical_point_moved", "outlet_moisture_out_of_band"},
        ),
        ("bed", 0.05, {"constant_rate", "falling_rate"}),
    ],
)
def test_each_demo_recovers_h_and_its_export_replays_it(tmp_path, kind, tolerance, transitions):
    done = dryerdaq("demo", kind, "--json", "--data-dir", tmp_path, *FAST)
    summary = json.loads(done.stdout)

    assert "http://127.0.0.1:" in done.stderr
    truth = summary["truth"]["h_w_m2k"]
    assert truth
    found = {method: summary["h"][method]["value_w_m2k"] for method in truth}
    assert found == pytest.approx(truth, rel=tolerance)
    raised = {e["to"] if e["kind"] == "period" else e["kind"] for e in summary["events"]}
    assert transitions <= raised
    assert any("simulated" in warning for warning in summary["warnings"])

    live, again = tmp_path / "live.csv", tmp_path / "again.csv"
    dryerdaq("export", "latest", "--config", tmp_path / "dryerdaq.toml", "--output", live)
    replayed = json.loads(dryerdaq("analyze", live, "--json", "--series", again).stdout)
    assert replayed["events"] == summary["events"]
    assert estimates_in(again, kind) == estimates_in(live, kind)
    if kind == "bed":
        true = summary["truth"]["alpha_v_w_m3k"]
        assert summary["alpha_v_w_m3k"] == pytest.approx(true, rel=tolerance)


def test_the_batch_demo_keeps_the_papers_schedule_and_marks_its_points(influxd):
    done = dryerdaq("demo", "batch", "--influx", influxd.url, *FAST)

    assert "in the simulator" in done.stdout
    points = influxd.query("SELECT mass_g, simulated FROM drying")
    assert [p["time"] - points[0]["time"] for p in points] == [n * 180 * 10**9 for n in range(61)]
    assert all(p["mass_g"] and p["simulated"] for p in points)


def test_a_demo_whose_influxdb_is_away_says_so():
    done = dryerdaq("demo", "--influx", f"http://127.0.0.1:{free_port()}", "--json", *FAST)
    assert done.returncode == 1
    assert "61 samples did not reach InfluxDB" in done.stderr


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["bacth"], "Did you mean 'batch'?"),
        (["--speed", "nan"], "out of range"),
        (["--influx", "x"], "url"),
    ],
)
def test_bad_arguments(args, words):
    done = dryerdaq("demo", *args)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_a_built_wheel_works_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    away = {"cwd": tmp_path / "site"}  # `python -m` looks here before the editable install
    where = [
        sys.executable,
        "-c",
        "from dryerdaq.daq.config.shipped import *; print(shipped('config'))",
    ]
    assert str(tmp_path) in subprocess.run(where, capture_output=True, text=True, **away).stdout

    assert dryerdaq("init", tmp_path / "rig", "--dryer", "bed", **away).returncode == 0
    assert dryerdaq("check", tmp_path / "rig" / "dryerdaq.toml", **away).returncode == 0
    assert list((tmp_path / "rig" / "grafana").rglob("*.json"))
    assert (tmp_path / "rig" / "systemd" / "dryerdaq.service").exists()
    assert json.loads(dryerdaq("demo", "--json", *FAST, **away).stdout)["samples"] == 61
    assert dryerdaq("study", "--example", "--json", **away).returncode == 0
