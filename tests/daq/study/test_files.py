"""A study's figures and files, and the papers' results across runs."""

import io
import math
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from PIL import Image

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.study.compare import compare
from dryerdaq.analysis.study.run import Run
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.present.figures.plots import plots
from dryerdaq.daq.study.folder import study_files, write_files
from dryerdaq.errors import InputError
from tests.support.example_rigs import start

HOSTILE = "=1+$x$ <b>&_[a](b)"
SPEEDS = (0.5, 1.0, 1.5)
# Air at 60 °C, by CoolProp: Re at 1 m/s in a duct of 0.5 m, Pr and k.
RE_AT_1, PR, K = 26_360, 0.70338, 0.028804


def batch_run(speed, error):
    """A wet surface at 30 °C, whose Nu = 100 + 0.02·Re·Pr is a straight line of π3 on π1."""
    h = (100 + 0.02 * RE_AT_1 * speed * PR) * K / 0.5 * error
    rate = h * 0.03 * 30 / 2.43e6
    typed = {"area": "0.03 m2", "duct_diameter": "0.5 m", "dry_mass": "20 g"}
    analysis = start("batch", **typed)
    for step in range(60):
        time = step / 30 * 0.04 / rate
        water = 0.06 - rate * time if step < 30 else 0.02 * math.exp((30 - step) / 15)
        air = {"air_temperature": 60, "surface_temperature": 30, "air_speed": speed}
        analysis.update(time, {"mass": round(0.02 + water, 5), **air})
    return Run(
        name=f"{HOSTILE} {speed} {error}",
        results=analysis.results(),
        logged={"air_speed_m_s": speed},
        labels={"dip": HOSTILE},
        settings=parse_settings(dryer_kind("batch"), typed),
    )


@pytest.fixture(scope="module")
def batch():
    runs = [batch_run(speed, error) for speed in SPEEDS for error in (0.99, 1.01)]
    return compare(runs, ["air_speed", "dip"])


@pytest.fixture(scope="module")
def files(batch):
    return dict(study_files(batch))


def test_batch_runs_give_their_h_and_the_lines_of_the_pi_groups(batch):
    true = [(100 + 0.02 * RE_AT_1 * speed * PR) * K / 0.5 for speed in SPEEDS]
    found = [each.measures for each in batch.conditions]
    assert [each.h_w_m2k.mean.value for each in found] == pytest.approx(true, rel=0.01)
    assert [each.critical_moisture_db.mean.value for each in found] == pytest.approx([1] * 3, 0.1)
    (lines,) = [fit for fit in batch.nusselt_fits if fit.form == "pi"]
    assert lines.constants["slope_1"].value == pytest.approx(100, rel=0.02)
    assert lines.constants["intercept_1"].value == pytest.approx(0.02, rel=0.02)
    pipe = [0.023 * (RE_AT_1 * speed) ** 0.8 * PR**0.4 * K / 0.5 for speed in SPEEDS]
    error = 100 * np.mean(1 - np.array(pipe) / true)
    assert batch.correlations[0].mean_relative_error_pct == pytest.approx(error, abs=0.3)


def test_tunnel_runs_give_their_heating_curves_and_table_5():
    def run(speed, error):
        typed = {"density": "1000 kg/m3", "specific_heat": "2000 J/kgK"}
        analysis = start("tunnel", thickness="5 mm", duct_diameter="0.5 m", **typed)
        seconds = np.arange(0.0, 1800, 30)
        celsius = 60 - 40 * np.exp(-0.002 * speed * error * seconds)
        for time, product in zip(seconds.tolist(), celsius.tolist(), strict=True):
            air = {"air_temperature": 60, "air_speed": speed}
            analysis.update(time, {"product_temperature": product, **air})
        own = {"logged": {"air_speed_m_s": speed}, "probe": (seconds / 60, celsius)}
        return Run(name=f"{speed} {error}", results=analysis.results(), **own)

    study = compare([run(speed, error) for speed in SPEEDS for error in (0.98, 1, 1.02)])
    for speed, condition in zip(SPEEDS, study.conditions, strict=True):
        assert condition.measures.heating_coefficient_per_s.mean.value == pytest.approx(speed / 500)
        assert condition.h_by_method_w_m2k["heating_slope"].mean.value == pytest.approx(20 * speed)
        assert condition.heating_r_squared.mean.value == pytest.approx(1)
        curve = condition.curves.product_temperature_c
        assert curve.mean == pytest.approx(
            60 - 40 * np.exp(-0.12 * speed * np.array(curve.x)), 1e-3
        )
    assert {each.method for each in study.correlations} >= {"dincer", "re_pr"}
    assert [plot.name for plot in plots(study)] == ["product-temperature", "h-parity"]


def test_figures_are_one_column_wide_with_real_text(files):
    for name in ("moisture-ratio", "drying-rate", "parity", "pi-1", "pi-2", "h-parity"):
        svg = ElementTree.fromstring(files[f"figures/{name}.svg"])
        assert float(svg.get("width").removesuffix("pt")) / 72 * 25.4 == pytest.approx(85)
        assert len(svg.findall(".//{*}text")) > 5
        assert b"/Type3" not in files[f"figures/{name}.pdf"]
        assert b"/FontFile2" in files[f"figures/{name}.pdf"]
        assert Image.open(io.BytesIO(files[f"figures/{name}.png"])).width == 2007


def test_labels_stay_text_in_every_file(files):
    texts = ElementTree.fromstring(files["figures/moisture-ratio.svg"]).itertext()
    assert f"0.5 m/s, dip {HOSTILE}" in texts
    assert not re.search(rb"<b>|<script", files["report.html"])
    assert r"=1+\$x\$ \<b>&\_\[a](b)" in files["methods.md"].decode()
    book = openpyxl.load_workbook(io.BytesIO(files["study.xlsx"]))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == HOSTILE} == {"s"}


def test_the_workbook_holds_numbers_and_the_methods_only_what_was_done(batch, files):
    sheet = openpyxl.load_workbook(io.BytesIO(files["study.xlsx"]))["Conditions"]
    h = batch.conditions[0].measures.h_w_m2k
    assert (0.5, HOSTILE, 2, *h.mean, h.sd, "c") in [row[:8] for row in sheet.values]
    methods = files["methods.md"].decode()
    assert re.search(r"6 runs in 3 conditions .* dryerdaq \d.*Tukey", methods)
    assert "activation energy" not in methods


def test_many_conditions_are_spread_over_several_figures(batch):
    many = [
        replace(each, labels={**each.labels, "dip": dip})
        for dip in "abcd"
        for each in batch.conditions
    ]
    found = [plot for plot in plots(replace(batch, conditions=many)) if "rate" in plot.name]
    assert [(each.name, len(each.lines)) for each in found] == [
        ("drying-rate-1", 9),
        ("drying-rate-2", 3),
    ]


def test_a_study_table_is_never_written_over(files, tmp_path):
    (table := tmp_path / "study.xlsx").write_text("mine")
    with pytest.raises(InputError, match="one of the inputs"):
        write_files(files.items(), tmp_path, [table])
    assert list(tmp_path.iterdir()) == [table]
