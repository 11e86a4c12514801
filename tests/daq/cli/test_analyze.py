import csv
import json
import os
import re
import shlex

import pytest
from typer.testing import CliRunner

from dryerdaq.daq.cli.main import app
from dryerdaq.daq.present import progress
from dryerdaq.errors import InputError
from tests.support.logs import tray_run
from tests.support.system import dryerdaq


@pytest.fixture
def log(tmp_path):
    lines = [f"{minute},{grams:.2f},60,35" for minute, grams in zip(*tray_run(), strict=True)]
    header = "Time (min),Weight (g),Dry bulb (°C),Wet bulb (°C)"
    (path := tmp_path / "tray.csv").write_text("\n".join([header, *lines, "done"]), "utf-8")
    return path


def analyze(*args):
    """In this process, which is much quicker than starting the command."""
    return CliRunner().invoke(app, ["analyze", *map(str, args)], catch_exceptions=False)


def test_json_from_standard_input(log):
    done = dryerdaq("analyze", "-", "--set", "area=0.02 m2", "--json", input=log.read_text("utf-8"))
    assert (done.returncode, done.stderr) == (0, "")
    summary = json.loads(done.stdout)
    assert summary["constant_rate"]["rate_g_min"] == pytest.approx(0.5, rel=0.01)
    # 0.5 g/min at 2418 kJ/kg, over 0.02 m2 and 25 K
    assert summary["h"]["constant_rate"]["value_w_m2k"] == pytest.approx(40.3, rel=0.02)
    assert summary["source"]["columns"]["mass"] == {"header": "Weight (g)", "read_as": "g"}
    assert "'Dry bulb (°C)' never changes" in summary["warnings"][0]
    assert "line 93" in summary["warnings"][1]


def test_the_text_says_what_was_chosen_even_on_an_ascii_terminal(log):
    done = dryerdaq("analyze", log, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert "'Weight (g)', read as g" in done.stdout
    assert "Constant-rate period: from" in done.stdout


def test_bad_input_is_one_message_and_exit_2(tmp_path):
    done = dryerdaq("analyze", tmp_path / "absent.csv")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "absent.csv: No such file" in done.stderr


def test_series_holds_the_live_estimates_and_replays(log, tmp_path):
    first = analyze(log, "--set", "dry_mass=20 g", "--series", tmp_path / "a.csv", "--json")
    records = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert len(records) == 91
    assert float(records[25]["drying_rate_g_min"]) == pytest.approx(0.5, rel=0.03)
    second = analyze(tmp_path / "a.csv", "--series", tmp_path / "b.csv", "--json")
    assert (tmp_path / "b.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()
    assert json.loads(second.stdout)["events"] == json.loads(first.stdout)["events"]


def test_lines(log):
    assert json.loads(analyze(log, "--lines", "12-21", "--json").stdout)["samples"] == 10


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--dryer spray", "not a kind of dryer"),
        ("--set area=3", "--set area: 3 has no unit"),
        ("--column mass", "write it as KEY=VALUE"),
        ("--lines 9-3", "first and last line"),
        ("--lines 900-", "no rows to read"),
        ("--sheet 1", "has no sheets"),
        ("--series out.txt", "end its name with"),
        ("--series absent/out.csv", "does not exist"),
        ("--series {log}", "that is the log itself"),
    ],
)
def test_a_wrong_flag_is_explained(log, flags, message):
    before = log.read_bytes()
    with pytest.raises(InputError, match=message):
        analyze(log, *(word.format(log=log) for word in shlex.split(flags)))
    assert log.read_bytes() == before


def test_long_work_shows_progress_on_standard_error(log, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_EVERY_S", 0)
    done = analyze(log, "--json")
    assert done.stderr.splitlines()[-1] == "Analysing 100%"
    assert json.loads(done.stdout)["samples"] == 91


def test_a_terminal_is_shown_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_TERMINAL_EVERY_S", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with progress.progress("Reading") as tell:
        tell(0.5)
    assert capsys.readouterr().err.startswith(f"Reading [{'#' * 15}{'.' * 15}]  50%\r")


def test_a_run_is_picked_and_named_and_files_are_joined(tmp_path):
    trays = [f"{t},{m:.2f},{m + t / 9:.2f}" for t, m in zip(*tray_run(), strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["t/min,Mass (g),", ",Apple,Pear", *trays]))
    (tmp_path / "b.csv").write_text("t/min,air_temperature_c\n0,60\n90,61\n180,60\n")
    text = analyze(tmp_path / "a.csv", tmp_path / "b.csv", "--run", "1").stdout
    assert re.search(r"run +Apple", text)
    assert re.search(r"read as degC, at the times of 't/min' in\s+\S+b.csv", text)


def test_every_labelled_run_is_read(real_runs):
    for label in json.loads((real_runs / "labels.json").read_text("utf-8")):
        done = analyze(real_runs / label["file"], *label.get("args", []), "--json")
        source = json.loads(done.stdout)["source"]
        assert source["rows"] >= 11, label["file"]
        assert source["rows_left_out"] <= 2, label["file"]
