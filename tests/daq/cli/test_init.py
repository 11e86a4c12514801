"""`init`, by its flags and by its questions on a real pseudo-terminal."""

import os
import select
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from dryerdaq.analysis.dryers import dryer_names
from dryerdaq.daq.cli.main import app
from dryerdaq.daq.commissioning.examples import example_instrument
from dryerdaq.daq.commissioning.first_config import BALANCES
from dryerdaq.daq.config.load import load_config
from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.errors import InputError
from tests.support.system import dryerdaq

# The machine's own ports are kept out of the test: it offers those that it is given.
WITH_PORTS = """
import sys
from dryerdaq.daq.cli.main import main
from dryerdaq.daq.commissioning import listing
ports, sys.argv[1:] = sys.argv[1:], ["init"]
listing.serial_ports = lambda: [(port, "USB Serial") for port in ports]
main()
"""


def written(folder, *flags):
    CliRunner().invoke(app, ["init", str(folder), *flags], catch_exceptions=False)
    return load_config(folder / "dryerdaq.toml")


def balance(driver, baud=None):
    config = BusConfig(port="/dev/virtual", baud=baud)
    return VirtualBus(config, [example_instrument(driver)], lambda *_: 200.0)


def interview(folder, answers, ports=()):
    """Types each answer once its question is shown. Returns the exit code and the screen."""
    far, near = os.openpty()
    command = [sys.executable, "-c", WITH_PORTS, *ports]
    with subprocess.Popen(command, cwd=folder, stdin=near, stdout=near, stderr=near) as process:
        screen, waiting = "", list(answers)
        try:
            while (running := process.poll() is None) | bool(select.select([far], [], [], 0)[0]):
                if running and not select.select([far], [], [], 0.05)[0]:
                    continue
                screen += os.read(far, 65536).decode()
                if screen.endswith("]: "):
                    os.write(far, waiting.pop(0).encode())
        finally:
            process.kill()
            os.close(far)
            os.close(near)
    assert not waiting and "Traceback" not in screen, screen
    return process.returncode, screen


@pytest.mark.parametrize("dryer", dryer_names())
@pytest.mark.parametrize("flags", [(), ("--example",), ("--balance", "ohaus", "--port", "COM3")])
def test_no_new_config_starts_a_run_or_cuts_one_short(tmp_path, dryer, flags):
    config = written(tmp_path, "--dryer", dryer, *flags)
    (rig,) = config.rigs.values()
    assert not rig.autostart and not config.warnings()
    assert rig.schedule[-1].for_s is None
    assert [each.every_s for each in rig.schedule] == [each.every_s for each in rig.kind.schedule]


@pytest.mark.parametrize("driver", BALANCES)
def test_a_balance_gets_a_config_with_nothing_to_edit_and_no_made_up_setting(tmp_path, driver):
    config = written(tmp_path, "--balance", driver, "--port", r"\\.\COM12")
    (rig,), (bus,) = config.rigs.values(), config.buses.values()
    assert (bus.port, bus.scheme, bus.baud) == (r"\\.\COM12", "serial", BALANCES[driver].baud)
    assert ([wired.role for wired in rig.inputs], rig.settings) == (["mass"], {})
    text = config.path.read_text("utf-8")
    assert "CHANGE" not in text and '# schedule = [{ every = "3 min", for = "3 h" }]' in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--balance", "mtsics", "--port", "COM3"), "Did you mean 'mt-sics'"),
        (("--balance", "xy-md02", "--port", "COM3"), "is no balance"),
        (("--balance", "kern"), "needs --port"),
        (("--balance", "kern", "--port", "3"), "--port: '3' is not a port"),
        (("--balance", "kern", "--port", "mqtt://127.0.0.1:1883"), "needs a serial port"),
        (("--example", "--port", "COM3"), "its own instruments"),
        (("--dryer", "tray"), "batch"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, flags, words):
    with pytest.raises(InputError, match=words):
        written(tmp_path, *flags)
    assert not list(tmp_path.iterdir())


def test_a_port_alone_is_searched(tmp_path):
    with balance("mt-sics") as bus:
        config = written(tmp_path, "--port", bus.config.port)
    assert config.instruments["balance"].config.driver == "mt-sics"


def test_outside_a_terminal_it_asks_nothing(tmp_path):
    done = dryerdaq("init", cwd=tmp_path, stdin=subprocess.DEVNULL)
    assert (done.returncode, "name a folder" in done.stderr) == (2, True)


def test_enter_alone_takes_the_balance_that_it_finds(tmp_path):
    with balance("and-standard", 2400) as bus:
        bus.inject("baud")
        code, screen = interview(tmp_path, ["\n"] * 4, [f"{tmp_path}/gone", bus.config.port])
    assert "no such port" in screen and "a balance answers (and-standard, 2400 baud" in screen
    config = load_config(tmp_path / "dryerdaq.toml")
    assert (code, config.buses["scale"].port) == (0, bus.config.port)
    assert config.instruments["balance"].config.driver == "and-standard"


def test_with_no_port_it_sets_up_weighing_by_hand(tmp_path):
    code, screen = interview(tmp_path, ["Trockner ü\n", "oven\n", "Tunnel\n", "\n"])
    assert "not in the list" in screen and 'serve "Trockner ü/dryerdaq.toml"' in screen
    (rig,) = load_config(tmp_path / "Trockner ü" / "dryerdaq.toml").rigs.values()
    assert (code, rig.kind.name, rig.inputs) == (0, "tunnel", ())


def test_a_balance_that_is_not_there_yet_is_named(tmp_path):
    answers = ["\n", "\n", "other\n", "usb\n", "other\n", "COM7\n", "kern\n"]
    code, screen = interview(tmp_path, answers)
    assert "'usb' is not a port" in screen
    config = load_config(tmp_path / "dryerdaq.toml")
    assert (code, config.buses["scale"].port) == (0, "COM7")


def test_giving_up_writes_nothing(tmp_path):
    code, screen = interview(tmp_path, ["\n", "\x04"])
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "nothing was written" in screen
