"""The pages on instruments are complete, and their examples work."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dryerdaq.daq.commissioning.examples import driver_names, example_instrument
from dryerdaq.daq.config.load import load_config
from dryerdaq.drivers.catalog.profile import Profile
from dryerdaq.drivers.channel_config import ChannelConfig
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.simulated import FAULTS
from tests.support.wires import Scripted, instrument

ROOT = Path(__file__).parents[2]
PAGES = ("instruments.md", "new-instrument.md")
MANUAL = "".join((ROOT / "docs" / name).read_text() for name in PAGES)


def blocks(fence):
    return re.findall(f"```{fence}\n(.*?)```", MANUAL, re.DOTALL)


def test_every_key_and_fault_is_there():
    models = (BusConfig, InstrumentConfig, ChannelConfig, Profile)
    names = [*FAULTS, *(key for model in models for key in model.model_fields)]
    assert [name for name in names if f"`{name}`" not in MANUAL] == []


def test_the_table_has_every_driver_with_its_link_and_standing():
    for driver in driver_names():
        protocol = example_instrument(driver).protocol
        confirmed = {True: "yes", False: "no", None: "-"}[protocol.confirmed]
        link = f"{protocol.baud} {protocol.framing}" if protocol.medium == "wire" else ""
        row = rf"^\| `{driver}` \|.*{link}.*\| {confirmed} \|$"
        assert re.search(row, MANUAL, re.MULTILINE), driver


def test_its_configs_and_its_profile_load(tmp_path):
    first, second = blocks("toml")
    (tmp_path / "lab.toml").write_text(first + second)
    assert load_config(tmp_path / "lab.toml").instruments["loops"].channels["duct"].unit == "m/s"
    (tmp_path / "oven.toml").write_text(blocks('toml title="profiles/oven.toml"')[0])
    assert list(instrument("oven", profile_dirs=[tmp_path]).channels) == ["air", "fan"]


THERMOMETER = """
from dryerdaq.drivers.channel_config import ChannelConfig
from dryerdaq.drivers.protocol import Protocol
from dryerdaq.drivers.protocols.text import LineQuery
from dryerdaq.drivers.readings import Reading

class Toy(Protocol):
    name, title = "toy", "A toy thermometer"

    def __init__(self, config):
        self.channels = {"air": ChannelConfig(unit="degC")}

    def queries(self, scheme):
        decode = lambda line: {"air": Reading(float(line[2:]))} if line[:2] == "t:" else None
        return [LineQuery(b"t?\\r", decode, ["air"], b"\\r")]
"""


@pytest.mark.parametrize(
    ("driver", "module", "request_bytes", "reply", "value"),
    [
        ("example", blocks("python")[0], b"R\r\n", b"W=+0123.45 g S\r\n", 123.45),
        ("toy", THERMOMETER, b"t?\r", b"t:61.5\r", 61.5),
    ],
    ids=["the manual's balance", "a thermometer"],
)
def test_a_protocol_in_one_new_module_is_found_by_scan_and_read_by_probe(
    tmp_path, driver, module, request_bytes, reply, value
):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "dryerdaq", tmp_path / "dryerdaq", ignore=ignored)
    (tmp_path / "dryerdaq/drivers/protocols/new.py").write_text(module)

    def command(*args):
        line = [sys.executable, "-m", "dryerdaq", *args]  # the copy, as it is in this folder
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    with Scripted(lambda request, send: send(reply * request.endswith(request_bytes))) as far:
        found = command("scan", far.port, "--baud", "4800", "--address", "1", "--listen", "1 s")
        (tmp_path / "lab.toml").write_text(found)
        (row,) = json.loads(command("probe", "lab.toml", "--json"))
    assert f'driver = "{driver}"' in found and row["value"] == value
