"""The simulated bed conserves water and heat, and follows its rig's settings."""

import psychrolib
import pytest
from pytest import approx

from dryerdaq.drivers.simulated.dryers import simulate_dryer
from dryerdaq.drivers.simulated.dryers.bed import SimulatedBed


@pytest.fixture(scope="module")
def bed():
    return simulate_dryer("bed", {})


def mean(bed, role, start_s, end_s):
    times = range(start_s, end_s, 20)
    return sum(bed.measure(role, t) for t in times) / len(times)


def test_the_air_carries_off_what_the_balance_loses(bed):
    leaving = (mean(bed, role, 900, 2100) for role in ("outlet_temperature", "outlet_humidity"))
    pickup = psychrolib.GetHumRatioFromRelHum(*leaving, 101_325) - 0.008
    lost = bed.measure("mass", 900) - bed.measure("mass", 2100)
    assert 0.171 * 0.25 * pickup * 1200 == approx(lost, rel=0.01)


def test_the_wet_bed_is_adiabatic(bed):
    assert mean(bed, "outlet_wet_bulb", 900, 2100) == approx(
        mean(bed, "wet_bulb", 0, 900), abs=0.03
    )


def test_it_ends_dry_and_stays_so(bed):
    assert 100 < bed.duration_s / 60 < 400
    assert bed.measure("mass", 3e6) == approx(2.5 + 0.9, abs=0.05)
    assert bed.measure("outlet_temperature", 3e6) == approx(55, abs=0.5)
    assert bed.measure("steam_pressure", 0) is None


def test_a_barn_full_dries_too():
    barn = simulate_dryer("bed", {"area": 20.0, "bed_height": 1.0, "dry_mass": 900.0})
    assert barn.truth()["water_removed_g"] == approx(900e3 * 0.78 / 0.22, rel=0.03)
    assert barn.measure("outlet_humidity", barn.duration_s / 10) == approx(0.97, abs=0.03)


def test_the_wall_takes_the_heat_that_the_air_loses():
    leaky = SimulatedBed({}, 0, wall_loss=5.0)

    def enthalpy(side, prefix):
        dry, wet = (mean(leaky, role, 1200, 2100) for role in (side, f"{prefix}wet_bulb"))
        ratio = psychrolib.GetHumRatioFromTWetBulb(dry, wet, 101_325)
        return psychrolib.GetMoistAirEnthalpy(dry, ratio) - 4186 * wet * ratio

    lost = (
        0.171 * 0.25 * (enthalpy("air_temperature", "") - enthalpy("outlet_temperature", "outlet_"))
    )
    assert 5 * (33 - 18) < lost < 5 * (44 - 18)  # the air in the bed is between 33 and 44 °C
