"""`scan` and `probe` find an unknown board's keys, and `calibrate` refuses what it cannot trust."""

import itertools
import json
import tomllib

import pytest
from typer.testing import CliRunner

from dryerdaq.daq.cli.instruments import commands
from dryerdaq.daq.commissioning.calibrate import Calibration, Level, config_lines, write
from dryerdaq.daq.commissioning.scan import Found
from dryerdaq.daq.commissioning.suggestion import Suggestion
from dryerdaq.daq.commissioning.survey import Survey
from dryerdaq.daq.config.load import load_config
from dryerdaq.drivers.config import BusConfig
from dryerdaq.errors import DryerdaqError, InputError
from tests.support.boards import Mosquitto, page, repeating, sketch, web_server
from tests.support.wires import Scripted


def run(*args, typed=None):
    return CliRunner().invoke(commands, list(map(str, args)), typed, catch_exceptions=False)


def saved(tmp_path, text):
    (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
    return tmp_path / "lab.toml"


def probed(tmp_path, text):
    rows = json.loads(run("probe", saved(tmp_path, text), "--json").stdout)
    return {row["channel"]: (row["value"], row["unit"]) for row in rows}


BOOT = b"\xf8\x00\x80\r\nets Jul 29 2019 12:21:46\r\nrst:0x1 (POWERON_RESET)\r\nFactor: 420\r\n"


@pytest.mark.parametrize(
    ("start", "output", "inputs"),
    [
        (
            "",
            "Temperature: 61.50 °C\nHumidity: 18.2%\nWeight (g): 249.4\n-----\n",
            {"air_temperature": 61.5, "humidity": 18.2, "mass": 249.4},
        ),
        (
            "",
            "Humidity: nan %  Temperature: 61.50 *C 142.70 *F  Heat index: 70.1 *C\n",
            {"humidity": None, "air_temperature": 61.5, "heat_index": 70.1},
        ),
        ("", "ms=<n>;t1=61.5;t10=34.0;w=-2.6\n", {"t1": 61.5, "t10": 34, "mass": -2.6}),
        (
            "",
            '{"air":{"t":61.5},"core":{"t":35},"w":"249.4","id":"a1"}\n',
            {"air_temperature": 61.5, "product_temperature": 35, "mass": 249.4},
        ),
        ("", "Probe 1 = 20.5\nProbe 2 = 34.81\n", {"probe_1": 20.5, "probe_2": 34.81}),
        ("", "Probe 1 20.5 Net weight 0.25 kg\n", {"air_temperature": 20.5, "mass": 250}),
        ("", "[<n>] Load: 249.4g, Tare: 100g\n", {"mass": 249.4, "tare": 100}),
        (
            "",
            "Air: T=61.5 H=18\nCore: T=35 H=90\n",
            {"air_temperature": 61.5, "product_temperature": 35},
        ),
        ("", "Température: 61.5\rMasse: 249.4\r", {"air_temperature": 61.5, "mass": 249.4}),
        ("", "moisture=512 site=3\n", {"moisture_read": 512, "site_read": 3}),
        (
            "",
            "Humidity %: 18.2 Temp °C: 61.5 mass_kg=0.25\n",
            {"humidity": 18.2, "air_temperature": 61.5, "mass": 250},
        ),
        ("", "Weight: 189000\n", {}),
        ("time,temp,mass (kg)\n", "<n>,61.5,0.25\n", {"air_temperature": 61.5, "mass": 250}),
        ("", "<n>\t61.5\t249.4g\tOK\n", {"column2": 61.5, "mass": 249.4}),
        ("", "249.4\n", {"column1": 249.4}),
    ],
)
def test_the_config_for_what_was_heard_reads_it(tmp_path, start, output, inputs):
    rounds = "".join(output.replace("<n>", str(1000 * n)) for n in range(1, 6))
    heard = ((BOOT if "\n" in output else b"") + (start + rounds).encode()).replace(b"\n", b"\r\n")
    survey = Survey()
    survey.hear_bytes(heard)
    found = Found(BusConfig(port="/dev/ttyACM0"), "line", "", suggestion=Suggestion(survey, "wire"))
    config = load_config(saved(tmp_path, found.as_config(1)))
    board, readings = config.instruments["unit1"], {}
    (query,) = board.protocol.queries("serial")
    for line in output.replace("<n>", "9000").splitlines(keepends=True):
        readings |= board.convert(query.parse(line.encode()) or {})
    wired = config.rigs["dryer"].inputs
    assert {each.role: readings[each.channel].value for each in wired} == inputs
    assert "factor" not in board.channels


def test_scan_does_not_take_a_sketch_for_a_balance_and_sends_it_nothing(tmp_path):
    with sketch(lambda: "Weight: 249.40 g\r\n") as board:
        found = run("scan", board.port, "--listen", "0.5 s").stdout
        assert probed(tmp_path, found) == {"weight": (249.4, "g")}
    assert board.requests == [] and "dtr = false" in found


def test_scan_lists_a_brokers_topics_and_marks_the_retained(tmp_path):
    tasmota = '{"Time":"2026-01-01T10:00:00","DS18B20-2":{"Temperature":142.7},"TempUnit":"F"}'
    with Mosquitto(tmp_path / "broker") as broker:
        broker.publish("dryer/sensor/core_temperature/state", "35.5", retain=True)
        broker.publish("dryer/status", "online", retain=True)
        broker.publish("homeassistant/sensor/x/config", '{"qos":0}', retain=True)
        broker.publish('a "b"\\/]x', "7", retain=True)
        with repeating(lambda: broker.publish("tele/dryer/SENSOR", tasmota), 0.1):
            found = run("scan", broker.url, "--listen", "2 s").stdout
            limited = found.replace("[bus.found]", '[bus.found]\ntimeout = "2 s"')
            assert probed(tmp_path, limited) == {
                "core_temperature": (None, "degC"),
                "x": (None, ""),
                "ds18b20_2_temperature": (142.7, "degF"),
            }
            assert found.count("retained") == 2
            misnamed = limited.replace("tele/dryer/SENSOR", "tele/drier/SENSOR")
            assert 'topic = "tele/dryer/SENSOR"' in run("probe", saved(tmp_path, misnamed)).stderr


def test_scan_reads_a_page(tmp_path):
    with web_server(lambda _: page('{"StatusSNS":{"AM2301":{"Humidity":18.2}}}')) as url:
        found = run("scan", f"{url}/cm?cmnd=Status%2010").stdout
        assert probed(tmp_path, found) == {"am2301_humidity": (18.2, "%")}


def test_probe_prints_the_channels_of_an_instrument_that_has_none_or_the_wrong_ones(tmp_path):
    with Scripted(lambda request, send: send(b"T=61.5\r\n" * (request == b"?\n"))) as far:
        bus = f'[bus.usb]\nport = "{far.port}"\ntimeout = "2 s"\n'
        board = '[instrument.board]\nbus = "usb"\ndriver = "line"\nrequest = "?\\n"\n'
        found = run("probe", saved(tmp_path, bus + board), "--listen", "1 s").stdout
        assert probed(tmp_path, bus + found) == {"t": (61.5, "degC")}
        wrong = run("probe", saved(tmp_path, bus + found.replace('"T"', '"Temp"')))
    assert wrong.exit_code == 1 and 'channel.t = { key = "T"' in wrong.stderr


def scale_config(tmp_path, port):
    board = 'instrument.b = { bus = "u", driver = "line", channel.w = { key = "w", unit = "g" } }'
    return saved(tmp_path, f'bus.u.port = "{port}"\n{board}\n')


@pytest.mark.parametrize(
    ("counts", "typed", "message"),
    [
        (itertools.repeat(84000), "\n500\n", "moved the reading from 84000 to 84000"),
        (itertools.count(0, 1000), "\n500 m\n0.5 kg\n", "wandered"),
        (itertools.repeat(84000), "\n", "input ended"),
    ],
)
def test_calibrate_refuses(tmp_path, counts, typed, message):
    with (
        sketch(lambda: f"w={next(counts)}\n") as board,
        pytest.raises(DryerdaqError, match=message),
    ):
        run("calibrate", "b.w", "-c", scale_config(tmp_path, board.port), typed=typed)


def test_calibrate_names_a_missing_port_or_channel(tmp_path):
    config = scale_config(tmp_path, tmp_path / "absent")
    with pytest.raises(DryerdaqError, match="no such port"):
        run("calibrate", "b.w", "-c", config)
    with pytest.raises(InputError, match=r"Did you mean 'b\.w'"):
        run("calibrate", "b.ww", "-c", config)


LINE = '[instrument.b]\nbus = "u"\ndriver = "line"\n'
RIG = '[rig.r]\ndryer = "batch"\n'


@pytest.mark.parametrize(
    "text",
    [
        LINE + 'channel.mass = { key = "w", unit = "kg", calibration = { gain = 2 } }\n' + RIG,
        LINE + 'channel.mass.key = "w"\nchannel.mass.unit = ""\n' + RIG + "[rig.r.inputs]\n",
        LINE + '[instrument.b.channel.mass]\nkey = "w"\nunit = ""\n' + RIG,
        '[instrument.b]\nbus = "u"\ndriver = "kern"\n' + RIG,
    ],
)
def test_a_calibration_is_written_into_a_config_of_any_layout(tmp_path, text):
    path = saved(tmp_path, f'bus.u.port = "/dev/ttyACM0"  # the Uno\n{text}')
    found = Calibration(Level(84000, 0), Level(294000, 0), 500)
    lines = tomllib.loads(config_lines(load_config(path), "b", "mass", found))
    assert write(load_config(path), "b", "mass", found) == "r"
    config = load_config(path)
    assert config.document["instrument"]["b"]["channel"] == lines["instrument"]["b"]["channel"]
    assert config.instruments["b"].unconvert("mass", lambda _: 250) == 189000
    assert "# the Uno" in path.read_text() and list(tmp_path.iterdir()) == [path]
