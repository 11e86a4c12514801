"""A kind of dryer that is one module gets all that the shipped kinds get."""

import io
import json
import math
import re
import shutil
import sys
import urllib.request
from pathlib import Path

import openpyxl
import pytest

from dryerdaq.analysis import dryers
from dryerdaq.daq.present.export import write_export
from dryerdaq.daq.present.readable import summary_text
from dryerdaq.daq.runs.results import run_table
from dryerdaq.daq.service.serve import served
from dryerdaq.daq.study.correlate.fitted import fitted
from dryerdaq.daq.study.correlate.stored import stored_points
from dryerdaq.daq.web.server import serving
from scripts.grafana.dryers import dashboards
from tests.support.grafana import ask
from tests.support.inprocess import START_S, advance, daemon_on
from tests.support.system import wait_for

CONFIG = """
web.listen = "127.0.0.1:0"
influxdb = {{ url = "{url}", database = "dryers" }}
rig.kitchen.dryer = "oven"
"""


@pytest.fixture
def oven(tmp_path, monkeypatch):
    folder = tmp_path / "kinds"
    folder.mkdir()
    shutil.copy(Path(__file__).parent / "support" / "oven.py", folder)
    monkeypatch.setattr(dryers, "__path__", [*dryers.__path__, str(folder)])
    yield dryers.dryer_kind("oven")
    del sys.modules[f"{dryers.__name__}.oven"]


def heat_a_block(daemon, reynolds):
    """Its h is 0.5·√Re, so its lag is 100 s at a Re of 10,000."""
    daemon.operations.start("kitchen", "", {"reynolds": reynolds})
    lag_s = 5000 / (0.5 * math.sqrt(reynolds))
    for minute in range(3):
        advance(daemon, 60)
        warmth = 100 - 80 * math.exp(-60 * minute / lag_s)
        daemon.operations.record("kitchen", {"block_temperature": f"{warmth} degC"})
    return daemon.operations.stop("kitchen")


def test_its_results_reach_every_output(oven, tmp_path, influxd):
    with daemon_on(tmp_path, CONFIG.format(url=influxd.url)) as daemon:
        run, *_ = (heat_a_block(daemon, reynolds) for reynolds in (1e4, 2e4, 4e4, 8e4))
        table = run_table(daemon.runs, daemon.runs.get(run.id))

        assert table.summary()["headline_h_w_m2k"] == pytest.approx(50, 1e-3)
        text = " ".join(summary_text(table.summary(), oven).split())
        assert "block 50.0 W/m²K (49.0 to 51.0) - The h to report: block." in text
        assert "Warming of the block Lag of the block 100.0 s (98.0 to 102.0)" in text

        write_export(table, "xlsx", out := io.BytesIO())
        rows = {row[0]: row[1:5] for row in openpyxl.load_workbook(out)["summary"].values}
        value, unit, *ends = rows["Lag of the block"]
        assert ([value, *ends], unit) == (pytest.approx([100, 98, 102], 1e-3), "s")

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with (
            serving(served(daemon), None) as url,
            direct.open(f"{url}/api/page/runs/{run.id}") as reply,
        ):
            page = " ".join(
                re.sub("<[^>]*>", " ", "".join(json.load(reply)["parts"].values())).split()
            )
        assert "h 50.0 W/m²K 49.0 to 51.0 (95 %) Block" in page
        assert "Depth of the crust 1.25 mm" in page

        wait_for(lambda: len(influxd.query("SELECT lag_low_s FROM drying")) == 8, 90)

    (panel,) = (p for p in dashboards()["oven"]["panels"] if p["title"] == "Lag of the block")
    assert panel["fieldConfig"]["defaults"]["unit"] == "s"
    query = re.sub(r"\$\{\w+:regex\}", ".*", panel["targets"][0]["query"])
    drawn = ask(influxd, query, START_S, START_S + 200, 1)
    assert [row["Lag of the block, high"] for row in drawn] == [None, *[pytest.approx(102)] * 2]

    gathered = stored_points(tmp_path / "dryerdaq.toml", None, [], None, with_dincer=False)
    assert fitted(gathered, "power", "0", 0.01)["constants"]["B"]["value"] == pytest.approx(
        0.5, 1e-3
    )
