"""What Linux can show of Windows: the POSIX-only parts are gone, and the console is cp1252."""

import ast
import json
import os
import plistlib
import signal
import subprocess
import sys
import time

import pytest
import serial

from dryerdaq import portable
from dryerdaq.daq.cli.client import Client
from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links import port
from dryerdaq.errors import InputError
from tests.support.inprocess import config_of
from tests.support.served import SIMULATED_RIG
from tests.support.system import ROOT, wait_for
from tests.support.wires import Scripted, instrument, polling

COMMAND = [sys.executable, "-m", "tests.support.without_posix"]
ENV = os.environ | {
    "PYTHONPATH": str(ROOT),
    "PYTHONIOENCODING": "cp1252",
    "PYTHONWARNDEFAULTENCODING": "1",
}
NAME = "Jabłko 林檎 60 °C"


def without_posix(folder, *args, code=0):
    done = subprocess.run([*COMMAND, *args], cwd=folder, env=ENV, capture_output=True, timeout=150)
    assert done.returncode == code and b"Traceback" not in done.stderr, done.stderr.decode()
    return (done.stderr if code else done.stdout).decode("utf-8")


def write_log(path, pace):
    rows = [f"{minute},{25 + 60 * 0.5 ** (pace * minute / 40):.2f}" for minute in range(0, 200, 10)]
    path.write_text("\n".join(["time_min,mass_g", *rows]), "utf-8")


def test_logs_are_analysed_imported_listed_compared_and_reported(tmp_path):
    write_log(tmp_path / "a.csv", 1.0)
    write_log(tmp_path / "b.csv", 1.3)
    dry = ("--set", "dry_mass=24 g")
    assert "Falling rate" in without_posix(tmp_path, "analyze", "a.csv", *dry, "--report", "a.html")
    without_posix(tmp_path, "init", ".")
    without_posix(tmp_path, "import", "a.csv", *dry, "--name", NAME)
    assert NAME in without_posix(tmp_path, "runs")
    without_posix(tmp_path, "report", "latest", "--output", "report.html")
    without_posix(tmp_path, "export", "latest", "--output", "run.xlsx")
    assert NAME in (tmp_path / "report.html").read_text("utf-8")
    study = without_posix(tmp_path, "study", "latest", "b.csv", *dry, "--output", "out", "--json")
    assert sum(each["runs"] for each in json.loads(study)["conditions"]) == 2
    assert list((tmp_path / "out").iterdir())


def test_the_demo_finds_the_simulators_h(tmp_path):
    summary = json.loads(without_posix(tmp_path, "demo", "--json", "--speed", "100000"))
    true = summary["truth"]["h_w_m2k"]["constant_rate"]
    assert summary["samples"] == 61
    assert summary["h"]["constant_rate"]["value_w_m2k"] == pytest.approx(true, rel=0.03)


def test_the_daemon_logs_keeps_its_folder_to_itself_and_resumes_after_a_kill(tmp_path):
    config, address = tmp_path / "dryerdaq.toml", tmp_path / "data" / "daemon.json"
    config.write_text(SIMULATED_RIG, "utf-8")
    runs = []
    for end, code in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 0)):
        address.unlink(missing_ok=True)
        with subprocess.Popen([*COMMAND, "serve"], cwd=tmp_path, env=ENV) as daemon:
            try:
                wait_for(lambda: address.exists() or daemon.poll() is not None, 90)
                api, goal = Client(config), runs[-1]["samples"] + 5 if runs else 5
                wait_for(lambda api=api, goal=goal: api.get("runs")[0]["samples"] > goal)
                runs += api.get("runs")
                status = api.get("status")
                assert "already running" in without_posix(tmp_path, "serve", code=1)
            finally:
                daemon.send_signal(end)
        assert daemon.returncode == code
    assert len(runs) == 2 and runs[0]["run"] == runs[1]["run"]
    assert status["instruments"][0]["channels"][0]["value"] > 200


def test_a_com_port_passes_check_and_a_missing_one_is_named(tmp_path):
    without_posix(tmp_path, "init", ".", "--balance", "kern", "--port", "COM3")
    assert "is valid" in without_posix(tmp_path, "check")
    with pytest.raises(port.PortError, match="no such port"):
        port.open_port(BusConfig(port="COM3"))


@pytest.mark.parametrize("folder", [r"C:\Users\lab", r"C:\temp\new"])
def test_a_windows_path_in_double_quotes_gets_its_cure(tmp_path, folder):
    with pytest.raises(InputError, match="single quotes"):
        config_of(tmp_path, f'data_dir = "{folder}"\n{SIMULATED_RIG}')
    config = config_of(tmp_path, f"data_dir = '{folder}'\n{SIMULATED_RIG}")
    assert config.data_dir.name == folder


def test_the_launchd_job_of_the_manual_can_be_read():
    page = (ROOT / "docs" / "service.md").read_text("utf-8")
    job = plistlib.loads(page.partition("```xml\n")[2].partition("```")[0].encode())
    assert job["ProgramArguments"][-1] == "serve"


def test_a_serial_port_is_read_through_pyserial_alone(monkeypatch):
    def answer(request, send):
        send(b"S S     12")
        time.sleep(0.05)
        send(b"3.45 g\r\n")

    with Scripted(answer) as far:
        monkeypatch.setattr(portable, "POSIX", False)
        monkeypatch.delattr(serial.Serial, "fileno")
        with polling(far.config(), instrument("mt-sics")) as poll:
            assert [poll()["mass"].value for _ in range(3)] == [123.45] * 3


def test_such_a_port_waits_no_longer_than_asked_and_tells_when_it_is_gone(monkeypatch):
    far, near, name = portable.open_pty()
    monkeypatch.setattr(portable, "POSIX", False)
    opened = port.open_port(BusConfig(port=name))
    assert opened.read(0) == opened.read(0.03) == b""
    os.close(far)
    for use in (lambda: opened.read(1), lambda: opened.write(b"SI\r\n")):
        with pytest.raises(port.PortError, match="the link is lost"):
            use()
    opened.close()
    os.close(near)


@pytest.mark.parametrize(
    ("cause", "cure"),
    [
        (FileNotFoundError(2, "The system cannot find the file specified."), "no such port"),
        (PermissionError(13, "Access is denied."), "in use"),
    ],
)
def test_the_words_of_pyserial_on_windows_get_their_cure(monkeypatch, cause, cure):
    def refuse(self):
        raise serial.SerialException(f"could not open port 'COM3': {cause!r}")  # serialwin32.py

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(port.PortError, match=cure):
        port.open_port(BusConfig(port="COM3"))


def test_memory_is_the_same_by_either_way_to_ask(monkeypatch):
    import psutil  # noqa: F401 - it must see the real platform

    on_linux = portable.resident_bytes()
    monkeypatch.setattr(sys, "platform", "darwin")
    assert portable.resident_bytes() == pytest.approx(on_linux, rel=0.05)


def opens_text(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    modes = [each.value for each in call.args if isinstance(each, ast.Constant)]
    as_text = name in ("open", "fdopen") and any(mode in ("r", "w", "a", "x") for mode in modes)
    if ast.unparse(call.func) == "archive.open":  # the parts of a zip file are bytes
        return False
    return as_text or name in ("read_text", "write_text", "TextIOWrapper")


def test_no_text_file_is_left_to_the_systems_encoding():
    unnamed = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in (ROOT / "dryerdaq").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and opens_text(node)
        if not any(word in ast.unparse(node) for word in ("encoding=", "utf-8"))
    ]
    assert unnamed == []
