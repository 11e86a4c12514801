import html
import json
import re

import pytest

from dryerdaq.analysis.dryers import dryer_names
from tests.support.browser import PHONE, chromium, opened, overflows
from tests.support.staged import Staged, simulated_examples
from tests.support.system import dryerdaq

MARKUP = "</script><img src=x onerror=alert(1)> & <b>bold</b><!--<script>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def text_of(report):
    body = report[report.index("<body>") : report.index("<script")]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.mark.parametrize("kind", dryer_names())
def test_each_dryers_report_stands_alone(kind, tmp_path, browser):
    file = tmp_path / "report.html"
    with Staged(tmp_path, simulated_examples(kind)) as staged:
        ((name, rig),) = staged.daemon.config.rigs.items()
        staged.ask(f"/api/rigs/{name}/start", {"name": MARKUP})
        staged.advance(55 * rig.schedule[0].every_s)
        staged.ask(f"/api/rigs/{name}/note", {"text": MARKUP})
        staged.ask(f"/api/rigs/{name}/stop", {})
        summary = staged.ask("/api/runs/latest").json["summary"]
        file.write_bytes(staged.ask("/api/runs/latest/report").body)

    text = text_of(file.read_text("utf-8"))
    assert file.stat().st_size < 2_450_000
    assert summary["h"]
    for entry in summary["h"].values():
        assert entry["formula"] in text
    for role, wired in ((each.role, each) for each in rig.inputs):
        assert f"{role} {wired.instrument}.{wired.channel}" in text
    assert f"area {rig.settings['area']}" in text
    assert "it is not a measurement" in text

    with opened(browser, file.as_uri(), **PHONE) as page:
        described = json.loads(page.locator("#data").text_content())
        for chart in described:
            page.wait_for_selector(
                f"[data-chart='{chart['id']}'] .scatterlayer .trace path", state="attached"
            )
        assert len(described) >= 6
        assert page.locator("h1").inner_text().startswith(MARKUP)
        assert page.locator(".said", has_text=MARKUP).count() == 1
        assert not overflows(page)
        assert page.errors == []
        assert page.fetched == [file.as_uri()]


@pytest.fixture(scope="module")
def open_run(tmp_path_factory):
    """The config of a daemon that was stopped during a run."""
    with Staged(tmp_path_factory.mktemp("run"), simulated_examples("batch")) as staged:
        staged.ask("/api/rigs/tray/start", {"name": "Pears"})
        staged.advance(3600)
    return staged.config


def test_the_command_writes_a_file_or_standard_output(open_run, tmp_path):
    file = tmp_path / "pears.html"
    assert dryerdaq("report", "latest", "-c", open_run, "-o", file).stdout == f"{file}\n"
    piped = dryerdaq("report", "Pears", "-c", open_run).stdout
    for report in (file.read_text("utf-8"), piped):
        assert report.startswith("<!doctype html>")
        assert report.endswith("</html>\n")
        assert "still open when the report was made" in text_of(report)


def test_bad_input_leaves_files_as_they_are(open_run, tmp_path):
    kept = tmp_path / "kept.html"
    kept.write_text("earlier")
    for run, output, message in (
        ("nothing", kept, "there is no run 'nothing'"),
        ("latest", open_run, "end its name with .html"),
        ("latest", tmp_path / "absent" / "a.html", "there is no folder"),
    ):
        done = dryerdaq("report", run, "-c", open_run, "-o", output)
        assert (done.returncode, done.stdout) == (2, "")
        assert message in done.stderr
    assert kept.read_text() == "earlier"


def test_analyze_reports_on_a_file(tmp_path):
    """0.5 g/min for an hour, then a rate in proportion to the water left."""
    masses = [
        100 - 0.5 * t if t <= 60 else 60 + 10 * 2.71828 ** ((60 - t) / 20) for t in range(150)
    ]
    log, file = tmp_path / "load.csv", tmp_path / "load.html"
    log.write_text(
        "time (min),mass (g)\n" + "".join(f"{t},{m:.2f}\n" for t, m in enumerate(masses))
    )
    done = dryerdaq("analyze", log, "--set", "dry_mass=55 g", "--report", file, "--json")
    assert json.loads(done.stdout)["samples"] == 150
    text = text_of(file.read_text("utf-8"))
    assert float(re.search(r"Constant rate ([\d.]+) g/min", text)[1]) == pytest.approx(0.5, 0.01)
    assert "dry_mass 55 g" in text
    assert "column 'mass (g)'" in text
