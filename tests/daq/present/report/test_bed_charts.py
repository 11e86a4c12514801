"""The bed paper's Figs. 2, 4 and 5, from a simulated run."""

import numpy as np
import psychrolib
import pytest
from pytest import approx

from dryerdaq.daq.present.report.charts import charts
from tests.daq.present.report.test_charts import by_id, view_of
from tests.support.example_runs import example_run


def figures(run, until_s=None):
    analysis, rows = run.analyse([]), []
    for t, values in run.samples(until_s):
        analysis.update(t, values)
        temperatures = {f"{r}_c": values[r] for r in ("air_temperature", "outlet_temperature")}
        rows.append((temperatures, analysis.estimate()))
    return by_id(charts(view_of(rows, run.kind, summary=analysis.summary())))


@pytest.fixture(scope="module")
def drawn():
    return figures(example_run("bed"))


def test_the_outlet_lies_on_the_inlets_adiabatic_line(drawn):
    inlet, outlet, line, saturation = drawn["humidity_chart"]["lines"]
    psychrolib.SetUnitSystem(psychrolib.SI)
    bulb = psychrolib.GetTWetBulbFromHumRatio(55, 0.008, 101_325)
    assert line["x"] == approx([55, bulb], abs=0.2)
    assert line["y"][1] == approx(np.interp(bulb, saturation["x"], saturation["y"]), abs=0.3)
    on_line = np.interp(outlet["x"][3:], line["x"][::-1], line["y"][::-1])
    assert outlet["y"][3:] == approx(on_line, abs=0.4)
    assert np.mean(inlet["y"]) == approx(8, abs=0.1)


def test_the_leaves_surface_shrinks_with_the_moisture_and_alpha_far_less(drawn):
    def share_left(line):
        x, y = (np.asarray(line[axis])[np.isfinite(line["y"])][::-1] for axis in "xy")
        return np.interp(1.0, x, y) / np.interp(2.8, x, y)

    _, leaves = drawn["contact_surface_m2_m3_by_moisture"]["lines"]
    (alpha,) = drawn["alpha_w_m2k_by_moisture"]["lines"]
    assert share_left(leaves) < 0.6 < 0.8 < share_left(alpha) < 1
    assert "nusselt" not in drawn


def test_a_stepped_run_has_a_point_a_step_on_the_fitted_line():
    run = example_run("bed", dry_mass="2.5 kg", contact_area="7 m2")
    run = run.flawed(air=lambda t: (55.0, 0.7 * 1.5 ** min(t // 900, 2)), loaded_at=25.0)
    steps, line = figures(run, 2700)["nusselt"]["lines"]
    assert len(steps["x"]) == 3
    on_line = np.interp(np.log(steps["x"]), np.log(line["x"]), np.log(line["y"]))
    assert np.log(steps["y"]) == approx(on_line, abs=0.02)
