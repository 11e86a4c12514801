import pytest

from dryerdaq.drivers import InputError, Quality, Reading, connect
from dryerdaq.drivers.catalog import build_instrument
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.simulated import VirtualBus


def test_a_script_reads_a_balance_through_an_overload():
    virtual = build_instrument("balance", InstrumentConfig(bus="b", driver="mt-sics"))
    with (
        VirtualBus(BusConfig(port="/dev/virtual"), [virtual], lambda *_: 174.2) as bus,
        connect("mt-sics", bus.config.port, baud=9600, timeout="5 s") as balance,
    ):
        assert (balance.read(), balance.units) == ({"mass": Reading(174.2)}, {"mass": "g"})
        bus.inject("sensor", times=1)
        assert balance.read()["mass"][:2] == (None, Quality.FAULT)
        assert balance.read()["mass"].value == 174.2


def test_a_wrong_key_is_named():
    with pytest.raises(InputError, match=r"^bauds: "), connect("mt-sics", "/dev/virtual", bauds=1):
        pass
