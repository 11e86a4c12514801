"""The `tare` command beside a `tare` setting, on a balance whose pan the test loads."""

import json

import pytest

from dryerdaq.daq.runs.results import find_run
from dryerdaq.drivers.catalog import build_instrument
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.errors import InputError
from tests.support.inprocess import START_S, advance, daemon_on, events_of

RIG = """
bus.scale.port = "{port}"
instrument.balance = {{ bus = "scale", driver = "mt-sics", poll = "1 s" }}

[rig.tray]
dryer = "batch"
schedule = "2 s"
tare = "150 g"
inputs.mass = "balance.mass"
"""


@pytest.fixture
def pan():
    balance = build_instrument("balance", InstrumentConfig(bus="scale", driver="mt-sics"))
    with VirtualBus(BusConfig(port="/dev/virtual"), [balance], lambda *_: bus.grams) as bus:
        bus.grams, bus.text = 0.0, RIG.format(port=bus.config.port)
        yield bus


def tare_with(daemon, pan, grams, zero=False):
    pan.grams = grams
    daemon.operations.tare("tray", zero)
    pan.grams = 230.0  # the tray, and 80 g on it


def net_mass(daemon):
    advance(daemon, 30)
    run = find_run(daemon.runs, daemon.operations.stop("tray").id)
    return json.loads(daemon.runs.page(run.id, -1)[-1].estimate)["net_mass_g"]


def started(daemon, **settings):
    daemon.operations.start("tray", settings=settings)
    return daemon


def test_a_tray_is_never_taken_off_twice(tmp_path, pan):
    with daemon_on(tmp_path, pan.text) as daemon:
        tare_with(daemon, pan, 150.0)
        with pytest.raises(InputError, match=r"rig\.tray\.tare is 150 g"):
            started(daemon)
        assert net_mass(started(daemon, tare="0 g")) == pytest.approx(80)
    with daemon_on(tmp_path, pan.text, START_S + 100) as daemon:
        tare_with(daemon, pan, 150.0)  # once more, when it already reads 0
        with pytest.raises(InputError, match=r"rig\.tray\.tare"):
            started(daemon)
    with daemon_on(tmp_path, pan.text.replace("150 g", "0 g"), START_S + 200) as daemon:
        assert net_mass(started(daemon)) == pytest.approx(80)


@pytest.mark.parametrize("pans", [[0.0], [150.0, 0.0]])
def test_the_setting_holds_when_the_last_tare_was_of_an_empty_pan(tmp_path, pan, pans):
    with daemon_on(tmp_path, pan.text) as daemon:
        for grams in pans:
            tare_with(daemon, pan, grams, zero=not grams)
        assert net_mass(started(daemon)) == pytest.approx(80)


def test_a_setting_that_was_confirmed_holds_again(tmp_path, pan):
    with daemon_on(tmp_path, pan.text) as daemon:
        tare_with(daemon, pan, 150.0)
        started(daemon, tare="0.15 kg").operations.stop("tray")
        assert started(daemon).recorder.open["tray"].record.settings["tare"] == "150 g"


def test_a_run_that_starts_by_itself_allows_for_the_tare_and_says_so(tmp_path, pan):
    with daemon_on(tmp_path, pan.text) as daemon:
        tare_with(daemon, pan, 150.0)
    with daemon_on(tmp_path, pan.text + "autostart = true\n", START_S + 100) as daemon:
        assert net_mass(daemon) == pytest.approx(80)
        assert "rig.tray.tare" in events_of(daemon, "config")[0].message
