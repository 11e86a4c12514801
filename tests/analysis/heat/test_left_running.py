"""Rows that are logged after the load is dry change nothing."""

import numpy as np
import pytest

from tests.support.weighings import (
    BOUND,
    DRY,
    FIRST_NET,
    KNEE_S,
    KNOWN,
    RATE,
    Played,
    tray,
    tray_rate,
    weighed,
)

H = 2429.8e3 * RATE / (KNOWN["area"] * 30)  # λ at 30 °C, from steam tables


@pytest.mark.parametrize(("hours", "every_s"), [(16, 60), (64, 180), (200, 300)])
def test_a_dryer_that_is_left_on(hours, every_s):
    time = np.arange(0, hours * 3600, every_s, dtype=float)
    surface = 60 - 30 * tray_rate(time) / RATE
    mass = weighed(tray(time))
    run = Played(time, KNOWN, mass=mass, air_temperature=60, surface_temperature=surface)
    assert run.summary["water_lost_g"] == pytest.approx(1e3 * (FIRST_NET - DRY - BOUND), rel=0.005)
    assert run.plateau["end_s"] == pytest.approx(KNEE_S, rel=0.05)
    for method in ("constant_rate", "energy_balance"):
        assert run.summary["h"][method]["value_w_m2k"] == pytest.approx(H, rel=0.02)
