import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, j1

from dryerdaq.analysis.physics.diffusion import late_decay, moisture_ratio
from tests.support.diffusing import water_left

ROOTS = {
    "slab": (lambda beta, biot: beta * np.tan(beta) - biot, np.pi / 2),
    "cylinder": (lambda beta, biot: beta * j1(beta) / j0(beta) - biot, 2.4048255),
    "sphere": (lambda beta, biot: 1 - beta / np.tan(beta) - biot, np.pi),
}


@pytest.mark.parametrize("shape", ["slab", "cylinder", "sphere", "cube"])
@pytest.mark.parametrize("biot", [0.02, 0.3, 1, 10, 500, np.inf])
def test_the_series_agrees_with_finite_volumes(shape, biot):
    fourier = np.append(0, np.geomspace(3e-4, 100, 100))
    expected = water_left(shape, fourier, biot)
    assert moisture_ratio(shape, fourier, biot) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("shape", ROOTS)
@pytest.mark.parametrize("biot", [0.02, 1, 40, 1e4])
def test_the_first_root_is_scipy_s(shape, biot):
    equation, limit = ROOTS[shape]
    root = brentq(equation, 1e-3, limit - 1e-9, args=(biot,))
    assert late_decay(shape, biot) == pytest.approx(root**2, rel=1e-8)
