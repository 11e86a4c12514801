"""docs/first-rig.md, followed to the letter on simulated instruments."""

import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest

from dryerdaq.daq.service.serve import served
from dryerdaq.daq.web.server import serving
from tests.support.inprocess import advance, daemon_on
from tests.support.served import Served
from tests.support.staged import simulated_examples
from tests.support.system import COMMAND, ROOT, wait_for

PAGE = (ROOT / "docs" / "first-rig.md").read_text("utf-8")
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
PORT = "/dev/ttyUSB0"


def commands_under(heading, text=PAGE):
    section = text.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL)).splitlines()


def typed(line, folder):
    done = subprocess.run(["bash", "-c", line], cwd=folder, env=ENV, capture_output=True, text=True)
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout


def unedited(folder):
    return Served(folder, (folder / "dryerdaq.toml").read_text("utf-8"))


def estimate_of(daemon):
    latest = wait_for(lambda: daemon.api.get("status")["rigs"][0]["run"]["latest"])
    return latest["estimate"]


@contextmanager
def virtual_balance():
    command = [*COMMAND, "simulate", "mt-sics"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            yield tomllib.loads(process.stdout.readline())["port"]
        finally:
            process.terminate()


def test_no_command_of_the_page_is_left_out():
    tested = ("With a balance", "During and after the run", "With no balance connected")
    lines = [line for part in (*tested, "With more instruments") for line in commands_under(part)]
    assert lines == re.findall(r"(?m)^dryerdaq .*", PAGE)


def test_five_commands_and_no_editing_weigh_the_load_on_a_serial_port(tmp_path):
    init, serve, tare, start, report = commands_under("With a balance")
    assert serve == "dryerdaq serve"
    with virtual_balance() as port:
        typed(init.replace(PORT, port), tmp_path)
        with unedited(tmp_path) as daemon:
            assert daemon.api.get("runs") == []
            typed(tare, tmp_path)
            typed(start, tmp_path)
            estimate = estimate_of(daemon)
            typed(report, tmp_path)
            for line in commands_under("During and after the run"):
                typed(line, tmp_path)
    assert estimate["net_mass_g"] == pytest.approx(80, abs=1)
    assert estimate["moisture_wb"] == pytest.approx(0.85, abs=0.01)
    assert "Apple, 60 °C" in (tmp_path / "report.html").read_text("utf-8")
    assert openpyxl.load_workbook(tmp_path / "run.xlsx").sheetnames


def test_the_same_commands_give_a_whole_drying_curve_that_ends_at_equilibrium(tmp_path):
    """`serve` alone is replaced, by the same daemon on a clock that the test moves on."""
    init, _, tare, start, report = commands_under("With a balance")
    typed(init.replace(PORT, "simulated"), tmp_path)
    text = (tmp_path / "dryerdaq.toml").read_text("utf-8")
    with daemon_on(tmp_path, text) as daemon, serving(served(daemon), None):
        typed(tare, tmp_path)
        typed(start, tmp_path)
        for _ in range(5):
            if daemon.recorder.open:
                advance(daemon, 3600)
        typed(report, tmp_path)
        (run,) = daemon.runs.all()
        estimates = [json.loads(sample.estimate) for sample in daemon.runs.samples(run.id)]
    assert (run.ended_by, run.ended_s % 180) == ("equilibrium", 0)
    assert run.ended_s > 3 * 3600
    moistures = [each["moisture_db"] for each in estimates]
    assert moistures[0] == pytest.approx(0.85 / 0.15, rel=0.01)
    assert 0 < moistures[-1] < moistures[len(moistures) // 4] < moistures[0]
    assert estimates[-1]["net_mass_g"] == pytest.approx(1.04 * 0.93 * 26.4, abs=0.05)
    periods = [span["period"] for span in run.summary["periods"]]
    assert periods[-3:] == ["constant_rate", "falling_rate", "equilibrium"]
    assert "Constant rate" in (tmp_path / "report.html").read_text("utf-8")


def test_weighing_by_hand(tmp_path):
    init, serve, *rest = commands_under("With no balance connected")
    assert serve == "dryerdaq serve"
    typed(init, tmp_path)
    with unedited(tmp_path) as daemon:
        for line in rest:
            typed(line, tmp_path)
        estimate = estimate_of(daemon)
        assert daemon.api.get("status")["instruments"] == []
    assert (estimate["net_mass_g"], estimate["moisture_wb"]) == pytest.approx((80, 0.85))


def test_more_instruments(tmp_path):
    init, *rest = commands_under("With more instruments")
    typed(init, tmp_path)
    config = tmp_path / "dryerdaq.toml"
    text = config.read_text("utf-8")
    config.write_text(re.sub(r"(?m)^\[instrument\..*", r"\g<0>\nsimulated = true", text), "utf-8")
    *_, checked, probed = (typed(line, tmp_path) for line in rest)
    assert "until stopped or at equilibrium" in checked
    assert "thermocouples" in probed


def test_a_simulated_tray_that_has_a_tare_setting_is_empty_while_it_is_tared(tmp_path):
    with daemon_on(tmp_path, simulated_examples("batch")) as daemon:
        daemon.operations.tare("tray")
        daemon.operations.start("tray", settings={"tare": "0 g"})
        advance(daemon, 1800)
        latest = daemon.recorder.open["tray"].latest
    assert 24.6 < latest.fields["mass_g"] < 149.4
    assert latest.estimate["moisture_db"] > 1
