"""The live page in headless Chromium."""

import csv
import json
import math
import re
import zipfile

import pytest
from playwright.sync_api import expect

from dryerdaq.analysis.dryers import dryer_names
from dryerdaq.daq.service.status import status_of
from dryerdaq.daq.web.page import rigs
from tests.support.browser import PHONE, chromium, opened, overflows
from tests.support.staged import (
    BESIDE_A_PROBE,
    BY_HAND,
    DRUM_BY_HAND,
    Staged,
    simulated_examples,
    store_run,
)
from tests.support.system import wait_for

MARKUP = '<img src=x onerror="alert(1)"> <a href="x">door</a> & </ol>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def submit(within, button, verb, **fields):
    press(within, button)
    dialog = getattr(within, "page", within).get_by_role("dialog")
    for label, text in fields.items():
        dialog.get_by_label(re.compile(f"^{label.replace('_', ' ')}")).first.fill(text)
    press(dialog, verb)
    expect(dialog).to_be_hidden()


def tile(page, label):
    return page.locator(".tile", has=page.get_by_text(label, exact=True)).locator(".number").first


def plot(page, chart):
    return page.locator(f"[data-chart={chart}] .js-plotly-plot")


def until(page, chart, condition):
    """Wait for a condition on `traces`, which are what plotly has drawn."""
    wait_for(lambda: plot(page, chart).evaluate(f"({{data: traces}}) => {condition}"), 60)


def download(page, button):
    with page.expect_download() as started:
        press(page, button)
    return started.value


def test_a_run_from_start_to_export(tmp_path, browser):
    with (
        Staged(tmp_path, simulated_examples("batch")) as staged,
        opened(browser, staged.url) as page,
    ):
        submit(page, "Start a run", "Start", Name=MARKUP, Dry_mass="25 g", Area="0.03 m2")
        expect(page.locator("#now strong")).to_have_text(MARKUP)
        expect(page.locator("#now .badge")).to_have_text(["running", "simulated"])
        staged.advance(3000)
        expect(tile(page, "Period")).to_have_text("Constant rate")
        staged.advance(3600)
        expect(tile(page, "Period")).to_have_text("Falling rate")
        expect(plot(page, "mass_g")).to_contain_text("Falling rate")
        expect(plot(page, "rate_curve")).to_contain_text("Critical point")

        submit(page, "Add a note", "Add the note", What_happened=MARKUP)
        expect(page.locator(".said").first).to_have_text(MARKUP)
        until(page, "mass_g", "traces.at(-1).hovertext[0].startsWith('Note')")
        plot(page, "mass_g").locator(".xy2 .point").first.hover(force=True)
        expect(plot(page, "mass_g").locator(".hovertext")).to_contain_text('"x">door</a> & </ol>')
        assert page.locator("main img, main a[href=x]").count() == 0

        press(page, "Stop")
        expect(page.get_by_role("button", name="Cancel")).to_be_focused()
        page.keyboard.press("Enter")
        assert "tray" in staged.daemon.recorder.open
        submit(page, "Stop", "Stop the run")
        expect(page.locator("#outcome .badge").first).to_have_text("finished")

        exported = download(page, "CSV")
        (run,) = staged.daemon.runs.all()
        assert (run.settings["dry_mass"], run.settings["area"]) == ("25 g", "0.03 m2")
        assert re.fullmatch(rf"{run.id}[\w-]*\.csv", exported.suggested_filename)
        rows = list(csv.DictReader(exported.path().read_text("utf-8").splitlines()))
        assert [float(row["elapsed_s"]) for row in rows] == [180.0 * n for n in range(37)]
        assert rows[-1]["period"] == "falling_rate"
        assert f"note: {MARKUP}" in rows[-1]["events"]

        press(page, "Tare")
        expect(page.get_by_role("dialog")).to_contain_text("Tare the balance of tray?")
        press(page, "Tare now")
        expect(page.locator("#toast")).to_contain_text("tare command")
        assert page.errors == []
        assert all(url.removeprefix("blob:").startswith(staged.url) for url in page.fetched)


def test_values_by_hand_and_a_dry_mass_afterwards(tmp_path, browser):
    with Staged(tmp_path, BY_HAND) as staged, opened(browser, staged.url, **PHONE) as page:
        submit(page, "Start a run", "Start")
        submit(page, "Record a value", "Record", Mass="100")
        expect(page.locator("#now")).to_contain_text("needs the dry mass")
        submit(page, "Stop", "Stop the run")
        expect(page.locator("#outcome")).to_contain_text("finished")

        press(page, "Correct settings")
        dialog = page.get_by_role("dialog")
        dialog.get_by_label(re.compile("^Dry mass")).fill("40")
        press(dialog, "Correct and recompute")
        expect(dialog.get_by_role("alert")).to_contain_text("40 has no unit")
        dialog.get_by_label(re.compile("^Dry mass")).fill("40 g")
        dialog.get_by_label(re.compile("^Area")).first.fill("")
        press(dialog, "Correct and recompute")
        expect(tile(page, "Last moisture")).to_have_text("1.50")
        assert staged.daemon.runs.all()[0].settings == {"dry_mass": "40 g"}
        assert not overflows(page)


def test_two_logs_are_uploaded_labelled_and_compared_on_a_phone(tmp_path, browser):
    logs = {"fast": tmp_path / "fast.csv", "slow": tmp_path / 'slow; "<b>"; 5%é.csv'}
    for path, minutes in zip(logs.values(), (50, 100), strict=True):
        rows = (f"{t},{20 + 80 * math.exp(-t / minutes):.2f}\n" for t in range(0, 400, 10))
        path.write_text("time_min,mass_g\n" + "".join(rows))
    (notes := tmp_path / "notes.txt").write_text("no numbers")
    with (
        Staged(tmp_path, BY_HAND) as staged,
        opened(browser, f"{staged.url}/#/runs", **PHONE) as page,
    ):
        dialog = page.get_by_role("dialog")
        press(page, "Import logs")
        expect(dialog).to_contain_text("50 MB")
        dialog.get_by_label(re.compile("^Logs")).set_input_files([*logs.values(), notes])
        dialog.get_by_text("Settings", exact=True).click()
        dialog.get_by_label(re.compile("^Dry mass")).fill("20 g")
        press(dialog, "Import")
        expect(dialog.get_by_role("alert")).to_contain_text(
            re.compile(r"2 runs are imported\.\s+notes.txt")
        )
        press(dialog, "Close")

        fast, slow = (page.get_by_label(f"Tick {path.stem}") for path in logs.values())
        fast.check()
        submit(page, "Label", "Save the labels", New_label="pre.treatment", Its_value=MARKUP)
        fast.uncheck()
        slow.check()
        submit(page, "Label", "Save the labels", **{"pre.treatment": "none"})
        expect(page.locator(".label")).to_have_text(
            ["pre.treatment none", f"pre.treatment {MARKUP}"]
        )
        assert not overflows(page)

        fast.check()
        press(page, "Compare")
        expect(page.locator("#now")).to_contain_text("2 runs in 2 conditions")
        expect(page.get_by_role("checkbox", name="pre.treatment")).to_be_checked()
        expect(page.get_by_role("cell", name=MARKUP).first).to_be_attached()
        assert page.locator("#now img").first.evaluate("(image) => image.naturalWidth") > 0
        assert page.locator("main img[src=x], main a[href=x]").count() == 0
        assert not overflows(page)
        with zipfile.ZipFile(download(page, "Download all files").path()) as files:
            assert {"report.html", "study.xlsx", "methods.md"} <= set(files.namelist())
            study = json.loads(files.read("study.json"))
        assert {each["labels"]["pre.treatment"] for each in study["conditions"]} == {MARKUP, "none"}
        page.get_by_role("checkbox", name="pre.treatment").uncheck()
        page.get_by_role("checkbox", name="dryer").check()
        press(page, "Group again")
        expect(page.locator("#now")).to_contain_text("2 runs in 1 condition")

        page.get_by_role("link", name="Runs").click()
        page.get_by_role("link", name="fast").click()
        submit(page, "Rename", "Rename", Name="quick")
        expect(page.locator("#outcome h2")).to_have_text("quick")
        assert page.errors == []
        press(page, "Delete")
        expect(dialog).to_contain_text("InfluxDB keeps its copy")
        press(dialog, "Delete")
        expect(page.locator(".runs a")).to_have_text([logs["slow"].stem])


def test_weighings_on_time_mistyped_and_late_on_a_phone(tmp_path, browser):
    def weigh(grams):
        page.get_by_label("Mass now (g)").fill(grams)
        page.keyboard.press("Enter")
        expect(page.locator(".last")).to_contain_text(f"mass = {grams} g")

    far_east = PHONE | {"timezone_id": "Asia/Kolkata"}
    with (
        Staged(tmp_path, BESIDE_A_PROBE) as staged,
        opened(browser, staged.url, **far_east) as page,
    ):
        submit(page, "Start a run", "Start")  # at 13:30 there
        expect(page.locator(".wait")).to_have_text("now")
        expect(page.get_by_role("button", name="Record", exact=True)).to_be_in_viewport(ratio=1)
        staged.advance(2)
        weigh("120,0")
        for minute in (10, 20, 30, 40):
            staged.advance(600)
            if minute != 20:
                staged.daemon.operations.record("tray", {"mass": f"{120 - minute / 2} g"})
        staged.advance(600)
        weigh("950")
        submit(page.locator(".last"), "Strike out", "Strike out")
        expect(page.locator(".entries s")).to_have_text("mass = 950 g")
        expect(page.locator(".wait")).to_have_text("now")

        staged.advance(120)
        submit(page, "Enter an earlier one", "Record", Mass="110", When="13:50")
        expect(page.locator(".wait")).to_contain_text(re.compile(r"2 min 0\d s late"))
        expect(tile(page, "Drying rate")).to_have_text(re.compile(r"^0\.(50|499)"))
        expect(tile(page, "Moisture")).to_have_text("4.00")
        expect(page.get_by_text("as weighed 12 min ago")).to_have_count(2)
        until(page, "mass_g", "traces[0].y.filter(Boolean).join() === '120,115,110,105,100'")
        assert not overflows(page)
        assert page.errors == []

        page.get_by_label("Mass now (g)").fill("9..5")
        press(page, "Record")
        expect(page.locator(".weighing form .notice")).to_be_visible()
        staged.advance(60)
        expect(page.locator(".wait")).to_contain_text("3 min")
        expect(page.locator(".weighing form .notice")).to_be_visible()
        expect(page.get_by_label("Mass now (g)")).to_have_value("9..5")


def test_every_dryer_on_a_phone(tmp_path, browser):
    own = {"drum": "rim_h_com_w_m2k", "bed": "inlet_humidity_ratio_g_kg"}
    with Staged(tmp_path, simulated_examples(*dryer_names())) as staged:
        for name in staged.daemon.config.rigs:
            staged.ask(f"/api/rigs/{name}/start", {})
        staged.advance(1200)
        with opened(browser, staged.url, **PHONE, color_scheme="dark") as page:
            for name, rig in staged.daemon.config.rigs.items():
                expect(page.locator(".rig .tile")).to_have_count(5 * len(dryer_names()))
                assert not overflows(page)
                page.get_by_role("link", name=name).click()
                for chart in ("temperatures", own.get(rig.kind.name, "rate_curve")):
                    expect(plot(page, chart).locator(".js-line").first).to_be_attached()
                assert not overflows(page)
                page.get_by_role("link", name="Rigs").click()
            assert page.errors == []


def test_a_long_run_with_an_overlay_and_a_zoom(tmp_path, browser):
    def mass(at):
        return 999.0 if at == 60_001 else 500 - at / 400 + math.sin(at)

    with Staged(tmp_path, BY_HAND) as staged:
        for name, count in (("long", 100_000), ("short", 50)):
            samples = [(float(at), {"mass_g": mass(at)}, {}) for at in range(count)]
            store_run(staged.daemon.runs, name, samples)
        with opened(browser, f"{staged.url}/#/runs") as page:
            page.get_by_role("link", name="long").click()
            until(page, "mass_g", "traces[0].y.includes(999) && traces[0].y.length < 1100")
            expect(page.locator("#tools")).to_contain_text("100,000 samples")
            page.get_by_label("Overlay").select_option("short")
            until(page, "mass_g", "traces[1]?.name === 'short' && traces[1].y.length === 50")

            zoom = {"xaxis.range[0]": 5, "xaxis.range[1]": 5.25}
            plot(page, "mass_g").evaluate("(plot, zoom) => { Plotly.relayout(plot, zoom); }", zoom)
            until(page, "mass_g", "traces[0].x.filter((x) => x >= 5 && x <= 5.25).length === 901")
            assert plot(page, "mass_g").evaluate("(plot) => plot.layout.xaxis.range") == [5, 5.25]
            assert page.errors == []


def test_the_token_is_asked_for_once_and_downloads_carry_it(tmp_path, browser):
    token = "schlüssel-for-this-test"
    with Staged(tmp_path, BY_HAND, token) as staged, opened(browser, staged.url) as page:
        store_run(staged.daemon.runs, "old", [(0.0, {"mass_g": 1.0}, {})])
        page.get_by_label(re.compile("^Token")).fill("wrong")
        press(page, "Unlock")
        expect(page.get_by_text("That token was refused")).to_be_visible()
        page.get_by_label(re.compile("^Token")).fill(token)
        press(page, "Unlock")
        expect(page.get_by_role("heading", name="tray")).to_be_visible()
        page.reload()
        assert download(page, "Report").path().read_bytes().startswith(b"<!doctype html>")
        assert not any("schl" in url for url in page.fetched)
        press(page, "Forget the token on this device")
        expect(page.get_by_role("dialog")).to_contain_text("needs its token")


def test_a_lost_connection_is_plain_and_heals(tmp_path, browser):
    with Staged(tmp_path, simulated_examples("batch")) as staged:
        staged.ask("/api/rigs/tray/start", {})
        staged.advance(900)
        with opened(browser, staged.url) as page:
            expect(tile(page, "Moisture")).to_have_css("text-decoration-line", "none")
            page.context.set_offline(True)
            expect(page.locator("#lost")).to_contain_text("No connection to the daemon")
            expect(tile(page, "Moisture")).to_have_css("text-decoration-line", "line-through")
            expect(page.get_by_text("running", exact=True)).to_be_hidden()
            page.context.set_offline(False)
            expect(page.locator("#lost")).to_be_hidden()
            expect(plot(page, "mass_g")).to_be_visible()


def test_stale_values_are_marked(tmp_path):
    with Staged(tmp_path, simulated_examples("batch")) as staged:
        staged.ask("/api/rigs/tray/start", {})
        staged.advance(900)
        status = status_of(staged.daemon)
    latest, balance = status["rigs"][0]["run"]["latest"], status["instruments"][0]
    assert "stale" not in rigs.overview(status) + rigs.instruments([balance])

    latest["gaps"] = {"air_speed_m_s": "no answer"}
    assert "lacks air speed (no answer)" in rigs.overview(status)
    assert 'class="stale"' not in rigs.overview(status)
    latest["gaps"] = {"mass_g": "overload"}
    assert 'class="stale"' in rigs.overview(status)
    latest |= {"gaps": {}, "stale": True}
    assert 'class="stale"' in rigs.overview(status)
    assert "These values are stale" in rigs.overview(status)
    assert ">stale<" in rigs.instruments([balance | {"stale": True}])


def test_a_product_out_of_its_band_is_on_a_phones_first_screen(tmp_path, browser):
    with Staged(tmp_path, DRUM_BY_HAND) as staged, opened(browser, staged.url, **PHONE) as page:
        staged.daemon.operations.start("drum")
        staged.daemon.operations.record("drum", {"outlet_moisture": "12 %"})
        banner = page.locator("#problems .notice")
        expect(banner).to_contain_text("too wet", timeout=20_000)
        expect(banner).to_be_in_viewport(ratio=1)
        staged.advance(600)
        staged.daemon.operations.record("drum", {"outlet_moisture": "6.5 %"})
        expect(banner).to_have_count(0)
