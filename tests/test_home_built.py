"""docs/home-built.md is followed, and every kind of home-built rig is read through `serve`."""

import json
import re
import shutil
import subprocess
import time
import tomllib
from contextlib import ExitStack

import pytest

from tests.support.boards import Mosquitto, page, sketch, web_server
from tests.support.served import SIMULATED_RIG, Served
from tests.support.system import COMMAND, ROOT, dryerdaq, wait_for
from tests.support.wires import Scripted, instrument, replying, rtu, values

MANUAL = (ROOT / "docs/home-built.md").read_text(encoding="utf-8")
ANY_PORT = 'web.listen = "127.0.0.1:0"\n'


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def calibrate(arguments, folder, add_weight):
    """As someone at the terminal: each answer only after its question."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *arguments], cwd=folder, text=True, **pipes) as process:
        assert "empty" in process.stderr.readline()
        print(file=process.stdin, flush=True)
        assert "It reads" in process.stderr.readline()
        assert "known weight" in process.stderr.readline()
        add_weight()
        printed, said = process.communicate("500 g\n", 60)
    assert process.returncode == 0, said
    return printed


def test_five_commands_lead_from_an_unknown_sketch_to_a_live_drying_curve(tmp_path):
    scan, probe, calibrating, serve, start = (c.split()[1:] for c in blocks("sh")[0].splitlines())
    banner, round_ = blocks("text")[0].split("\n", 1)
    scale = {"grams": 250.0, "since": None}

    def output():
        dried = 0.05 * (time.monotonic() - scale["since"]) if scale["since"] else 0
        counts = round(84000 + 420 * (scale["grams"] - dried))
        return round_.replace("189000", str(counts)).replace("\n", "\r\n")

    with sketch(output) as board:
        assert scan[2:] == [">", "dryerdaq.toml"] and serve == ["serve"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*COMMAND, "scan", board.port, "--listen", "3 s"], **pipes) as found:
            found.stderr.readline()
            time.sleep(0.5)
            board.send(f"{banner}\r\n".encode())
            config = found.communicate(timeout=60)[0]
        assert blocks("text")[1] in config and "channel.offset" not in config
        (tmp_path / "dryerdaq.toml").write_text(config)
        assert re.search(r"unit1.raw +189000 ", dryerdaq(*probe, cwd=tmp_path).stdout)

        scale["grams"] = 0
        printed = calibrate(calibrating, tmp_path, lambda: scale.update(grams=500))
        assert blocks("text")[2] in printed

        scale.update(grams=1257.1, since=time.monotonic())
        with Served(tmp_path, ANY_PORT + (tmp_path / "dryerdaq.toml").read_text()) as daemon:
            assert dryerdaq(*start, cwd=tmp_path).returncode == 0

            def with_a_rate():
                latest = daemon.api.get("status")["rigs"][0]["run"]["latest"]
                time.sleep(0.5)
                return latest and latest["estimate"].get("drying_rate_g_min") and latest

            latest = wait_for(with_a_rate, 90)
    assert latest["estimate"]["drying_rate_g_min"] == pytest.approx(3.0, rel=0.1)
    assert latest["values"] == {
        "mass_g": pytest.approx(1255, abs=3),
        "air_temperature_c": 61.5,
        "humidity_pct": 18.2,
    }


@pytest.mark.parametrize(
    ("line", "key", "value"), re.findall(r"(?m)^\| `(.*)` \| `(.*)` \| ([\d.]+|none) \|$", MANUAL)
)
def test_the_manuals_table_of_keys(line, key, value):
    device = instrument("line", f'channel.x = {{ key = "{key}", unit = "" }}')
    readings = device.protocol.queries("serial")[0].parse(f"{line}\r\n".encode())
    assert values(readings or {}).get("x") == (None if value == "none" else float(value))


def test_the_shipped_config_reads_what_the_shipped_sketch_prints(tmp_path):
    source = (ROOT / "config/arduino/dryer/dryer.ino").read_text(encoding="utf-8")
    labels = re.findall(r'Serial\.print\("( ?\w+=)"\)', source)
    config = shutil.copy(ROOT / "config/arduino/dryerdaq.toml", tmp_path)
    numbers = [-84000, "61.50", 18.2]
    with sketch(lambda: "".join(map("{}{}".format, labels, numbers)) + "\r\n") as board:
        text = (tmp_path / "dryerdaq.toml").read_text().replace("/dev/ttyACM0", board.port)
        (tmp_path / "dryerdaq.toml").write_text(text)
        arguments = re.search(r"dryerdaq (calibrate \S+ --write)", text)[1].split()
        calibrate(arguments, tmp_path, lambda: numbers.__setitem__(0, -294000))
        rows = json.loads(dryerdaq("probe", config, "--json").stdout)
    assert [(row["value"], row["unit"]) for row in rows] == [
        (500, "g"),
        (61.5, "degC"),
        (18.2, "%"),
    ]
    written = (tmp_path / "dryerdaq.toml").read_text()
    assert tomllib.loads(written)["rig"]["dryer"]["inputs"]["mass"] == "board.load"
    assert re.findall("#.*", written) == re.findall("#.*", text)


class Bench:
    """One daemon that records every channel, each under the name `INSTRUMENT_CHANNEL`."""

    def __init__(self):
        self.config = [ANY_PORT]
        self._inputs = []

    def add(self, name, driver, port, channels, keys="", bus=""):
        if port:
            self.config += [f"[bus.{name}]", f'port = "{port}"', bus]
        self.config += [f"[instrument.{name}]", f'driver = "{driver}"', 'poll = "0.1 s"', keys]
        self.config += [f'bus = "{name}"'] * bool(port)
        for channel, table in channels.items():
            unit = "" if "unit" in table else 'unit = "", '
            self.config.append(f"channel.{channel} = {{ {unit}{table} }}".replace(",  }", " }"))
            self._inputs.append(f'inputs.{name}_{channel} = "{name}.{channel}"')

    def serve(self, folder, env=None):
        rig = ["[rig.all]", 'dryer = "batch"', 'schedule = "0.5 s"', "autostart = true"]
        self.daemon = Served(folder, "\n".join([*self.config, *rig, *self._inputs]), env)
        return self.daemon

    def stored(self):
        """Each field's values, in order."""
        found = {}
        for sample in self.daemon.samples():
            for name, value in json.loads(sample["fields"] or "{}").items():
                found.setdefault(name, []).append(value)
        return found

    def settle(self):
        self.daemon.wait_for_samples(3)
        return self.stored()


TABLE = 'unit = "g", calibration = { table = [[84000, 0], [294000, 500]] }'
# Each board's keys, what it prints in each round, and the values that must be stored.
BOARDS = {
    "a_line_each": (
        {"Temperature": [61.5], "Humidity": [18.2], "Weight": [249.4]},
        ["Temperature: 61.50 °C\n", "Humidity: 18.2%\n", "Weight (g): 249.4\n-----\n"],
    ),
    "failing_dht": (
        {"Humidity": [], "Temperature": [61.5]},
        [
            "Humidity: nan %  Temperature: 61.50 *C 142.70 *F\n",
            "DHT 1 read error\n",
            "Humidity: ovf Temperature: inf\nHumidity:\n",
        ],
    ),
    "pairs": (
        {"t1": [61.5, 61.6], "t10": [34.0], "w": [-2.6, -2.7]},
        ["t1=61.5;t10=34.0;w=-2.6\n", "w=-2.7 t1=61.6\n"],
    ),
    "json": (
        {"air.t": [61.5], "w": [249.4, 249.3], "h": []},
        ['{"air":{"t":61.5},"w":"249.4"}\n', '{"h":nan,"w":249.3}\n'],
    ),
    "restart": (
        {"Weight": [249.4]},
        [b"Weight: 24\x00\xff\n", "ets Jul 29 2019\nWeight scale v1.4\n", "Weight: 249.4\n"],
    ),
    "probes": (
        {"Probe 1": [], "Probe 2": [], "Probe 3": [34.81]},
        ["Probe 1 = -127.00\nProbe 2 = 85.00\nProbe 3 = 34.81\n"],
    ),
    "counts": ({"raw": [250, 1257.142857]}, ["raw 189000\n", "raw 612000\n"]),
    "csv": ({"temp": [61.5], "mass": [249.4]}, ["time,temp,mass\n", "12000,61.5,249.4\n"]),
}


def test_every_style_of_text_gives_its_values_once(tmp_path):
    bench, expected = Bench(), {}
    with ExitStack() as stack:
        ports = {name: stack.enter_context(replying(b"")) for name in BOARDS}
        for name, (keys, _) in BOARDS.items():
            more = TABLE if name == "counts" else "invalid = [-127, 85]"
            named = {re.sub(r"\W", "", key): key for key in keys}
            channels = {
                c: more if name == "csv" else f'key = "{k}", {more}' for c, k in named.items()
            }
            reply = 'reply = "{},{temp},{mass}"' * (name == "csv")
            bench.add(name, "line", ports[name].port, channels, reply)
            unit = "_g" * (name == "counts")
            expected |= {f"{name}_{c}{unit}": keys[k] for c, k in named.items() if keys[k]}
        with bench.serve(tmp_path):
            bench.settle()
            for round_ in range(3):
                for name, (_, output) in BOARDS.items():
                    for text in output[round_ : round_ + 1]:
                        data = text if isinstance(text, bytes) else text.encode()
                        ports[name].send(data.replace(b"\n", b"\r\n"))
                stored = bench.settle()
    assert stored == expected


def one_wire(pad, thousandths, verdict="YES"):
    return f"{pad} : crc={pad[-2:]} {verdict}\n{pad} t={thousandths}\n"


def test_files_pages_and_modbus_fail_by_the_channel_and_resume(tmp_path):
    good = one_wire("d5 03 4b 46 7f ff 0b 10 38", 61312)
    files = {  # what each holds when it is good, and when it is not
        "crc": (good, good.replace("YES", "NO")),
        "dead": (good, one_wire(" ".join(["00"] * 9), 0)),
        "fresh": (good, one_wire("50 05 4b 46 7f ff 0c 10 1c", 85000)),
        "weak": (good, one_wire("ff 07 4b 46 7f ff 0c 10 00", 127937)),
        "lost": (good, None),
        "temperature": ("61312\n", ""),
        "iio": ("61312\n", "61312\n"),
    }
    pages = {
        "/cm?cmnd=Status%2010": [
            page('{"StatusSNS":{"AM2301":{"Temperature":61.5,"Humidity":18.2}}}'),
            page('{"StatusSNS":{"AM2301":{"Temperature":null,"Humidity":18.2}}}'),
        ],
        "/sensor/air": [
            page('{"id":"sensor-air","state":"61.5 °C","value":61.48}'),
            page("5", 500),
        ],
    }
    ascii_replies = [b":010302026791\r\n", b":010302026891\r\n"]
    broken = [0]

    def turn(state):
        broken[0] = state
        for name, contents in files.items():
            (tmp_path / name).unlink(missing_ok=True)
            if contents[state] is not None:
                (tmp_path / name).write_text(contents[state])

    def plc(request, send):  # coil 3 cycles; of discrete inputs 0 and 1, the second is on
        send(rtu(f"01 01 01 0{len(bits.requests) // 2 % 2}" if request[1] == 1 else "01 02 01 02"))

    with (
        web_server(lambda request: pages[request.path][broken[0]]) as url,
        Scripted(lambda _, send: send(ascii_replies[broken[0]])) as old,
        Scripted(plc) as bits,
    ):
        bench = Bench()
        paths = {name: f'path = "{tmp_path / name}", scale = 0.001' for name in files}
        bench.add("pi", "file", None, paths)
        keys = {name: f'key = "StatusSNS.AM2301.{name}"' for name in ("Temperature", "Humidity")}
        bench.add("tasmota", "http", f"{url}/cm?cmnd=Status%2010", keys)
        bench.add("esphome", "http", f"{url}/sensor/air", {"air": 'key = "value"'})
        word = {"word": 'table = "holding", register = 0, type = "uint16"'}
        bench.add("old", "modbus", old.port, word, bus='framer = "ascii"')
        states = {f"in{n}": f'table = "discrete", register = {n}' for n in (0, 1)}
        bench.add("plc", "modbus", bits.port, {"fan": 'table = "coil", register = 3', **states})
        right = {f"pi_{name}": 61.312 for name in files} | {"old_word": 615, "esphome_air": 61.48}
        right |= {"tasmota_Temperature": 61.5, "tasmota_Humidity": 18.2, "plc_in0": 0, "plc_in1": 1}

        def newest():
            return set(json.loads(daemon.samples()[-1]["fields"] or "{}")) - {"plc_fan"}

        turn(0)
        with bench.serve(tmp_path / "daemon") as daemon:
            bench.settle()
            wait_for(lambda: newest() == set(right))
            turn(1)
            wait_for(lambda: newest() == {"pi_iio", "tasmota_Humidity", "plc_in0", "plc_in1"})
            turn(0)
            wait_for(lambda: newest() == set(right))
            stored = bench.stored()
    assert set(stored.pop("plc_fan")) <= {0, 1}
    assert {name: set(each) for name, each in stored.items()} == {k: {v} for k, v in right.items()}


def test_mqtt_with_a_login_and_tls_through_a_restart_of_the_broker(tmp_path):
    tasmota, esphome, zigbee = "tele/dryer/SENSOR", "dryer/sensor/core/state", "zigbee2mqtt/a b/c"
    channels = {
        "air": f'topic = "{tasmota}", key = "AM2301.Temperature"',
        "probe": f'topic = "{tasmota}", key = "DS18B20-2.Temperature"',
        "core": f'topic = "{esphome}"',
        "room": f'topic = "{zigbee}", key = "temperature"',
    }
    with Mosquitto(tmp_path / "broker", ("lab", "open sesame")) as broker:
        broker.publish(esphome, "20.0", retain=True)
        (tmp_path / "password").write_text("open sesame\n")
        login = 'username = "lab"\npassword_file = "password"\nca_file = "broker/ca.pem"'
        bench = Bench()
        bench.add("plug", "mqtt", broker.url, channels, bus=login)
        with bench.serve(tmp_path) as daemon:
            broker.wait_for_subscriber(zigbee)
            assert bench.settle() == {}
            both = '{"AM2301":{"Temperature":61.5},"DS18B20-2":{"Temperature":34.0},"TempUnit":"C"}'
            broker.publish(tasmota, both)
            broker.publish(esphome, "35.5", retain=True)
            broker.publish(zigbee, '{"temperature":34.8,"humidity":52.1,"linkquality":90}')
            bench.settle()
            broker.publish(tasmota, '{"Time":"2026-01-01T10:00:00","AM2301":{"Temperature":null}}')
            broker.publish(esphome, "nan")
            broker.publish(zigbee, '{"linkquality":87}')
            broker.publish("tele/dryer/LWT", "Offline")
            first = {
                "plug_air": [61.5],
                "plug_probe": [34],
                "plug_core": [35.5],
                "plug_room": [34.8],
            }
            assert bench.settle() == first

            broker.stop()
            wait_for(lambda: "connection was refused" in daemon.samples()[-1]["gaps"])
            broker.start()
            broker.wait_for_subscriber(zigbee)
            wait_for(lambda: "Sending PUBLISH to dryerdaq" in broker.log)  # the retained 35.5
            assert bench.settle() == first
            broker.publish(esphome, "35.7")
            assert bench.settle() == first | {"plug_core": [35.5, 35.7]}
            assert daemon.terminate() == 0
    kept = b"".join(path.read_bytes() for path in (tmp_path / "data").iterdir() if path.is_file())
    assert "sesame" not in daemon.log and b"sesame" not in kept


def test_each_of_the_manuals_instruments_can_be_simulated(tmp_path):
    for number, config in enumerate(blocks("toml")):
        path = tmp_path / f"{number}.toml"
        path.write_text(re.sub(r"(?m)^\[instrument.*", r"\g<0>\nsimulated = true", config))
        rows = json.loads(dryerdaq("probe", path, "--json").stdout)
        assert [row["value"] for row in rows] == [
            {"degC": 20, "%": 50, "g": 0}[row["unit"]] for row in rows
        ]


def test_a_daemon_with_none_of_these_drivers_imports_none_of_their_libraries(tmp_path):
    with Served(tmp_path, SIMULATED_RIG, {"PYTHONPROFILEIMPORTTIME": "1"}) as daemon:
        daemon.wait_for_samples(2)
    imported = set(re.findall(r"(?m)^import time:.*\| +([\w.]+)$", daemon.log))
    assert "dryerdaq.drivers.links.bus" in imported
    ours = {"dryerdaq.drivers.links.broker", "dryerdaq.drivers.links.web"}
    assert not imported & {"paho", "tomlkit", "thermocouple_its90", *ours}
