import json
import re
import subprocess
import tomllib
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from dryerdaq.daq.cli.instruments import commands
from dryerdaq.daq.commissioning import listing, scan
from dryerdaq.daq.commissioning.examples import driver_names
from dryerdaq.daq.config.load import load_config
from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.errors import DryerdaqError, InputError
from tests.support.system import COMMAND, dryerdaq
from tests.support.wires import PATIENT, Scripted, instrument, polling, register, replying, rtu

ROOT = Path(__file__).parents[3]


def run(*args):
    return CliRunner().invoke(commands, [str(arg) for arg in args], catch_exceptions=False)


@pytest.fixture
def config(tmp_path):
    def write(port, driver, keys="", timeout=PATIENT):
        path = tmp_path / "lab.toml"
        path.write_text(
            f'[bus.one]\nport = "{port}"\ntimeout = "{timeout}"\n'
            f'[instrument.device]\nbus = "one"\ndriver = "{driver}"\n{keys}'
        )
        return path

    return write


def test_probe_gives_grams_and_null_for_a_fault(config):
    with replying(b"S D     1.2345 kg\r\n", b"S +\r\n") as far:
        path = config(far.port, "mt-sics")
        done, overloaded = dryerdaq("probe", path, "--json"), run("probe", path, "--json")
    row = {"instrument": "device", "channel": "mass", "unit": "g"}
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == [
        {**row, "value": 1234.5, "quality": "unstable", "reason": None}
    ]
    assert json.loads(overloaded.stdout) == [
        {**row, "value": None, "quality": "fault", "reason": "overload"}
    ]


def test_probe_raw_shows_the_bytes_and_that_a_register_is_half_a_float(config):
    with replying(rtu("01 03 02 385F"), rtu("01 03 04 385F 41D5")) as far:
        shown = run("probe", config(far.port, "modbus", register()), "--raw").stdout
    assert "sent      01 03 00 00 00 01 84 0A" in shown
    assert "received  01 03 02 38 5F" in shown
    assert "holding register 0 holds 385F 41D5" in shown
    assert re.search(r"float32 +5\.3\d+e-05 +26\.652525? ", shown)
    assert re.search(r"device\.t +14431 +degC +good", shown)


def test_probe_on_silence_says_what_to_check(config):
    with replying(b"") as far:
        done = run("probe", config(far.port, "and-standard", timeout="0.05 s"))
    assert done.exit_code == 1 and "no_answer" in done.stdout
    for clue in ("2400 baud, 7E1", "nothing came", "A&D standard format", f"scan {far.port}"):
        assert clue in done.stderr
    with replying(b"", scheme="tcp") as far:
        assert "needs rtu+tcp://" in run("probe", config(far.port, "xy-md02", "", "0.05 s")).stderr


def test_probe_shows_what_it_cannot_read_as_text_that_is_safe_to_print(config):
    with replying(b"[bold]\x1b[2J\xf8\r\n") as far:
        done = run("probe", config(far.port, "mt-sics", timeout="0.3 s"), "--raw")
    assert r"[bold]\x1b[2J\xf8" in done.stdout and "\x1b" not in done.output
    assert "wrong baud rate, framing or driver" in done.stderr


def test_probe_of_a_port_that_is_held_names_the_daemon(config):
    with (
        replying(b"S S          5 g\r\n") as far,
        polling(far.config(), instrument("mt-sics")) as poll,
    ):
        poll()
        done = run("probe", config(far.port, "mt-sics"))
    assert done.exit_code == 1 and "running daemon" in done.stdout


def test_probe_says_that_a_simulated_value_is_no_measurement(tmp_path):
    (tmp_path / "lab.toml").write_text('[instrument.air]\ndriver = "xy-md02"\nsimulated = true')
    done = run("probe", tmp_path / "lab.toml")
    assert "air.humidity" in done.stdout and "air is simulated" in done.stderr


def test_instruments_lists_drivers_own_profiles_and_ports_by_their_stable_names(
    config, tmp_path, monkeypatch
):
    (tmp_path / "profiles").mkdir()
    profile = f'title = "Our oven"\nconfirmed = true\nsource = "a trial"\n{register()}'
    (tmp_path / "profiles/oven.toml").write_text(profile)
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-FTDI").symlink_to(tmp_path / "ttyUSB0")
    adapter = SimpleNamespace(device=str(tmp_path / "ttyUSB0"), name="ttyUSB0", description="FT232")
    monkeypatch.setattr(listing, "STABLE_NAMES", tmp_path / "by-id")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [adapter])
    shown = run("instruments", "--config", config("/dev/ttyUSB0", "oven")).stdout
    assert all(re.search(f"^{name} ", shown, re.MULTILINE) for name in [*driver_names(), "oven"])
    assert re.search(r"by-id/usb-FTDI +ttyUSB0: FT232", shown)


@pytest.mark.parametrize("driver", driver_names())
def test_instruments_gives_a_valid_config_for_each_driver(driver, tmp_path):
    (tmp_path / "lab.toml").write_text(run("instruments", driver).stdout)
    assert load_config(tmp_path / "lab.toml").instruments["device"].config.driver == driver


@pytest.fixture
def scanned(monkeypatch):
    """Scans as the command does, but more patiently if a loaded machine made it miss."""
    monkeypatch.setattr(scan, "_LISTEN_S", 0.15)
    monkeypatch.setattr(scan, "SURVEY_S", 0.3)

    def scan_for(port, *options):
        for timeout in ("0.02 s", "0.1 s", "0.5 s"):
            try:
                return tomllib.loads(run("scan", port, "--timeout", timeout, *options).stdout)
            except DryerdaqError:
                continue
        pytest.fail(f"the scan found nothing on {port}")

    return scan_for


@pytest.mark.parametrize(
    ("driver", "keys"),
    [
        *((name, "") for name in ("mt-sics", "sartorius-sbi", "and-standard", "ohaus", "kern")),
        ("adam-4000", "checksum = true"),
        ("scpi-34970a", 'channel.t = { input = 101, thermocouple = "K" }'),
        ("kern", 'mode = "stream"'),
        ("ohaus", 'mode = "stream"'),
        ("gill-windsonic", ""),
        ("line", 'reply = "T={t}"\nchannel.t.unit = ""'),
    ],
)
def test_scan_names_the_driver_and_leaves_the_tare_alone(scanned, driver, keys):
    device = instrument(driver, keys)
    with VirtualBus(
        BusConfig(port="/dev/virtual", timeout=PATIENT), [device], lambda *_: 20
    ) as bus:
        found = scanned(bus.config.port, "--baud", 9600, "--address", "1-3")["instrument"]["unit1"]
        with polling(bus.config, device) as poll:
            poll()  # may meet what is left of the scan's bytes
            assert {reading.value for reading in poll().values()} == {20}
    assert found["driver"] == driver
    assert (found.get("mode") == "stream") == (device.protocol.streams and driver != "line")


def test_scan_finds_the_baud_rate_and_every_address(scanned):
    units = [instrument("xy-md02", f"address = {n}", name=str(n)) for n in (2, 17)]
    with VirtualBus(BusConfig(port="/dev/virtual", baud=19200), units, lambda *_: 20) as bus:
        bus.inject("baud")
        options = ["--baud", 9600, "--baud", 19200, "--address", "2,16-17", "--timeout", "0.1 s"]
        found = scanned(bus.config.port, *options)
    assert found["bus"]["found"]["baud"] == 19200
    assert [unit["address"] for unit in found["instrument"].values()] == [2, 17]


def test_scan_finds_modbus_ascii(scanned):
    config = BusConfig(port="/dev/virtual", framer="ascii")
    with VirtualBus(config, [instrument("xy-md02")], lambda *_: 20) as bus:
        found = scanned(bus.config.port, "--baud", 9600, "--address", 1)
    assert found["bus"]["found"]["framer"] == "ascii"


def test_scan_finds_a_transparent_gateway_with_reads_only(scanned):
    def gateway(request, send):
        if rtu("09 03 0000 0001") in request:
            send(rtu("09 83 02"))

    with Scripted(gateway, "tcp") as far:
        found = scanned(far.port, "--address", "1,9")
    assert found["bus"]["found"]["port"] == f"rtu+{far.port}"
    assert found["instrument"]["unit1"]["address"] == 9
    text = rb"\*IDN\?\r\n|SI\r\n|\x1bP\r\n|Q\r\n|IP\r\n|w|\r|#01(84)?\r"
    frames = rb"..\0\0\0\x06.[\x03\x04]\0.\0\x01|.[\x03\x04]\0.\0\x01.."
    assert re.fullmatch(b"(?s)(%s|%s)+" % (text, frames), b"".join(far.requests))


def test_scan_that_finds_nothing_shows_what_came(monkeypatch):
    monkeypatch.setattr(scan, "_LISTEN_S", 0.01)
    monkeypatch.setattr(scan, "SURVEY_S", 0.02)
    with replying(b"\xf8\x80") as far, pytest.raises(DryerdaqError, match=r"came '\\xf8\\x80"):
        run("scan", far.port, "--baud", 9600, "--address", 1, "--timeout", "0.03 s")


@contextmanager
def simulating(*args):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*COMMAND, "simulate", *map(str, args)], **pipes) as process:
        try:
            lines = []
            while not (line := process.stdout.readline()).startswith("Serving"):
                assert line, "".join(lines)
                lines.append(line)
            yield "".join(lines)
        finally:
            process.terminate()
    assert process.returncode == 0


def test_simulate_serves_a_driver_with_a_fault_and_prints_a_config_that_reads_it(tmp_path):
    with simulating("sartorius-sbi", "--fault", "unstable") as text:
        (tmp_path / "lab.toml").write_text(text)
        (row,) = json.loads(run("probe", tmp_path / "lab.toml", "--json").stdout)
    assert row["quality"] == "unstable" and 190 < row["value"] <= 200
    assert not Path(tomllib.loads(text)["bus"]["line"]["port"]).parent.exists()


def test_simulate_serves_a_configs_dryer():
    example = load_config(ROOT / "config/batch.toml")
    (balance,) = (item for item in example.instruments.values() if "mass" in item.channels)
    with simulating(example.path) as text:
        port = tomllib.loads(text)["bus"][balance.config.bus or balance.name]["port"]
        with polling(BusConfig(port=port, timeout=PATIENT), balance) as poll:
            assert poll()["mass"].value > 10


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["instruments", "ee65"], "Did you mean 'ee650'"),
        (["instruments", "--config", "absent.toml"], "no file"),
        (["probe", "absent.toml"], "absent.toml"),
        (["scan", "ttyUSB0"], "full path"),
        (["scan", "/absent", "--baud", "0"], "baud"),
        (["scan", "/absent", "--address", "9-1"], "from 1 to 255"),
        (["scan", "/absent", "--timeout", "1"], "--timeout: 1 has no unit"),
        (["simulate", "mtsics"], "Did you mean 'mt-sics'"),
        (["simulate", "kern", "--fault", "silnt"], "Did you mean 'silent'"),
        (["simulate", "kern", "--link", "usb"], "Choose from"),
        (["simulate", "lab.toml", "--fault", "silent"], "not a config"),
    ],
)
def test_bad_input_gets_one_message(args, message):
    with pytest.raises(InputError, match=message):
        run(*args)
