import re

import pytest
from pydantic import ValidationError

from dryerdaq.drivers.catalog.profile import find_profiles, load_profile
from dryerdaq.drivers.catalog.wiring import check_buses
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.links.line import with_factory_settings
from dryerdaq.errors import InputError
from tests.support.wires import instrument, register


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"port": "ttyUSB0"}, "full path"),
        ({"port": "/dev/tty\0"}, "not a port"),
        ({"port": "udp://plant:502"}, "not known"),
        ({"port": "tcp://plant:99999"}, "malformed"),
        ({"port": "tcp://:502"}, "malformed"),
        ({"port": "tcp://plant..lab:502"}, "malformed"),
        ({"port": "tcp://plant:502/unit"}, "malformed"),
        ({"framing": "9N1"}, "not a framing"),
        ({"baud": True}, "integer"),
        ({"timeout": 2}, "no unit"),
        ({"gap": "1 h"}, "out of range"),
    ],
)
def test_a_bad_bus_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        BusConfig(**{"port": "/dev/ttyUSB0", **keys})


def test_network_addresses():
    assert BusConfig(port="tcp://plant").endpoint == ("plant", 502)
    assert BusConfig(port="rtu+tcp://[::1]:4001").endpoint == ("::1", 4001)


def test_an_unset_baud_or_framing_is_the_instruments_own():
    balance = [instrument("and-standard")]
    link = with_factory_settings(BusConfig(port="/dev/ttyUSB0"), balance)
    assert (link.baud, link.framing) == (2400, "7E1")
    link = with_factory_settings(BusConfig(port="/dev/ttyUSB0", framing="8n1"), balance)
    assert (link.baud, link.framing) == (2400, "8N1")


def test_only_a_simulated_instrument_may_have_no_bus():
    assert InstrumentConfig(driver="kern", simulated=True, poll="2 min").poll == 120
    with pytest.raises(ValidationError, match="names no bus"):
        InstrumentConfig(driver="kern")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("calibration = {}", "give one of"),
        ("calibration = { gain = 2, polynomial = [0, 1] }", "give one of"),
        ("calibration.gain = 0", "one value whatever"),
        ("calibration.gain = nan", "finite"),
        ("calibration.table = [[1, 1]]", "two or more"),
        ("calibration.table = [[1, 1], [2, 3], [3, 2]]", "all fall"),
        ("calibration.table = [[1, 1], [1, 2]]", "repeated"),
        ('orifice = { bore = "2 m", pipe = "1 m", air_temperature = "20 degC" }', "narrower"),
        ("scale = 0", "erase"),
        ("valid = [5, 1]", "low one first"),
        ("range = [1]", "low and the high"),
        ('invalid = ["0x7FFF"]', "not a number"),
    ],
)
def test_a_bad_channel_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        instrument("modbus", register(more=keys))


MASS = "channel.mass"
LOOP = 'channel.p = { input = "ch1", '


@pytest.mark.parametrize(
    ("driver", "keys", "key", "cure"),
    [
        ("mtsics", "", "driver", "Did you mean 'mt-sics'"),
        ("../profiles/ee650", "", "driver", "no driver or profile"),
        ("mt-sics", "address = 1", "address", "no such key"),
        ("mt-sics", f'{MASS}.unit = "kg"', f"{MASS}.unit", "use calibration"),
        ("mt-sics", "channel.mas = {}", "channel.mas", "Did you mean 'mass'"),
        ("mt-sics", f'{MASS}.reference = "gauge"', f"{MASS}.reference", "g cannot be converted"),
        ("mt-sics", f'{MASS}.range = ["1 m", "2 m"]', f"{MASS}.range", "cannot be converted"),
        ("mt-sics", f"{MASS}.range = [2, 1]", f"{MASS}.range", "low one first"),
        ("kern", 'display_unit = "stone"', "display_unit", "unknown"),
        ("ohaus", 'request = "T"', "request", '"IP" or "P"'),
        ("modbus", "", "channel", "missing"),
        ("modbus", "channel.t.register = 0", "channel.t.table", "missing"),
        ("modbus", "address = 256\n" + register(), "address", "0 to 255"),
        ("modbus", register(number=65535, kind="int32"), "channel.t.register", "65535"),
        ("modbus", register(more="invalid = [70000]"), "channel.t.invalid", "does not fit"),
        ("modbus", register(kind="int32") + "max_registers = 1", "max_registers", "together"),
        ("modbus", register().replace("degC", "blips"), "channel.t.unit", "not a known unit"),
        ("modbus", register(more='span = [0, "5 Pa"]'), "channel.t.span", "mA"),
        ("modbus", register(more='thermocouple = "K"'), "channel.t.thermocouple", "mV"),
        ("modbus", register(more='pitot.air_temperature = "t"'), "channel.t", "its own value"),
        ("mb8art", 'channel.t.input = "ch9"', "channel.t.input", "no input 'ch9'"),
        ("keller-series30", 'channel.pressure.unit = "kPa"', "channel.pressure.unit", "no such"),
        (
            "keller-series30",
            'channel.pressure.barometric = "1 bar"',
            "channel.pressure.barometric",
            "gauge",
        ),
        (
            "keller-series30",
            'channel.pressure.pitot.air_temperature = "hot"',
            "channel.pressure.pitot.air_temperature",
            "neither",
        ),
        ("waveshare-ai-8ch", LOOP + 'span = ["5 Pa", "5 Pa"] }', "channel.p.span", "equal"),
        (
            "adam-4000",
            LOOP + 'unit = "mV", thermocouple = "K" }',
            "channel.p.cold_junction",
            "missing",
        ),
        ("scpi-34970a", "channel.t.input = 101", "channel.t.thermocouple", "missing"),
        ("gill-windsonic", "address = 1", "address", "capital letter"),
        ("line", 'reply = "{tt}"\nchannel.t.unit = ""', "reply", "Did you mean 't'"),
        ("line", 'reply = "{t}{}"\nchannel.t.unit = ""', "reply", "touch"),
        ("line", 'reply = "{}"\nchannel.t.unit = ""', "reply", "must hold {t}"),
    ],
)
def test_a_bad_instrument_names_its_key(driver, keys, key, cure):
    with pytest.raises(InputError, match=f"^instrument.device.{key}: .*{re.escape(cure)}"):
        instrument(driver, keys)


def test_a_profiles_channels_all_stay_until_inputs_are_picked():
    calibrated = instrument("xy-md02", "channel.humidity.calibration.offset = 1")
    assert list(calibrated.channels) == ["temperature", "humidity"]
    assert list(instrument("mb8art", 'channel.wet.input = "ch3"').channels) == ["wet"]


def check(ports, *wiring):
    check_buses(
        {f"bus{number}": BusConfig(port=port) for number, port in enumerate(ports)},
        {
            f"unit{number}": InstrumentConfig(bus=f"bus{bus}", driver=driver, address=address)
            for number, (bus, driver, address) in enumerate(wiring)
        },
    )


SERIAL = ["/dev/ttyUSB0"]


@pytest.mark.parametrize(
    ("ports", "wiring", "key"),
    [
        (SERIAL, [(1, "kern", None)], "instrument.unit0.bus"),
        (SERIAL, [(0, "kern", None), (0, "kern", None)], "instrument.unit1.bus"),
        (SERIAL, [(0, "modbus", 1), (0, "adam-4000", 2)], "instrument.unit1.bus"),
        (SERIAL, [(0, "modbus", 1), (0, "xy-md02", 1)], "instrument.unit1.address"),
        (SERIAL, [(0, "modbus", 1), (0, "xy-md02", None)], "instrument.unit1.address"),
        (
            ["rtu+tcp://gate:1", "tcp://GATE:1"],
            [(0, "modbus", 1), (1, "modbus", 2)],
            "bus.bus1.port",
        ),
        (["tcp://gate:1"] * 2, [(0, "kern", None), (1, "kern", None)], "bus.bus1.port"),
        (["tcp://gate:1"] * 2, [(0, "modbus", 1), (1, "modbus", 1)], "instrument.unit1.address"),
    ],
)
def test_wiring_that_cannot_work_is_refused(ports, wiring, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        check(ports, *wiring)


def test_wiring_that_can_work_is_let_through():
    assert check(SERIAL, (0, "modbus", 1), (0, "ee650", 65)) is None
    assert check(["tcp://gate:1"] * 2, (0, "modbus", 1), (1, "modbus", 2)) is None


def test_there_are_profiles_of_every_kind():
    kinds = [load_profile(path).kind for path in find_profiles().values()]
    wanted = {"temperature": 3, "air speed": 2, "pressure": 2, "humidity": 2, "current": 1}
    assert all(kinds.count(kind) >= least for kind, least in wanted.items())


PROFILE = f'title = "Mine, in °C"\nconfirmed = false\nsource = "a trial"\naddress = 9\n{register()}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_profile_is_found_and_takes_the_place_of_a_built_in_one(tmp_path, encoding):
    (tmp_path / "ee650.toml").write_text(PROFILE, encoding, newline="\r\n")
    mine = instrument("ee650", profile_dirs=[tmp_path])
    assert (list(mine.channels), mine.protocol.address) == (["t"], 9)
    assert instrument("ee650", "address = 3", profile_dirs=[tmp_path]).protocol.address == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PROFILE.replace("confirmed", "confirm"), "confirm: .*Did you mean 'confirmed'"),
        (PROFILE.replace("confirmed = false", ""), "confirmed: it is missing"),
        (PROFILE.replace("register", "registr"), "channel.t.registr: .*Did you mean 'register'"),
        (PROFILE.replace('type = "int16",', ""), "channel.t.type: it is missing"),
        (PROFILE + "oops", "end of document"),
        (PROFILE + "#" * 200_000, "over 200 kB"),
    ],
    ids=range(6),
)
def test_a_bad_profile_names_its_file_and_key(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"instrument.device.driver: .*mine.toml: .*{message}"):
        instrument("mine", profile_dirs=[tmp_path])
