"""The tending view: what it says, and that it can be read in Firefox and Chromium."""

import os
import re
from contextlib import contextmanager
from html import unescape
from pathlib import Path

import pytest

from tests.support.browser import chromium, opened
from tests.support.firefox import firefox
from tests.support.inprocess import TRAY
from tests.support.staged import Staged
from tests.support.system import wait_for

WEB = '[web]\nlisten = "127.0.0.1:0"\n'
ONE = WEB + TRAY + 'schedule = "3 min"\nstop_at_equilibrium = true\ntarget_moisture_wb = "5 %"\n'
FOUR = (
    ONE
    + """
[instrument.hot]
driver = "xy-md02"
simulated = true
poll = "60 s"

[rig.oven]
dryer = "batch"
inputs.air_temperature = "hot.temperature"
weigh_schedule = "2 h"

[rig.shelf]
dryer = "batch"
schedule = "3 min"
weigh_schedule = "30 min"

[rig.spare]
dryer = "tunnel"

[[limit]]
on = "hot.temperature"
above = "50 degC"
"""
)
MARKUP = '<img src=x onerror="alert(1)">'


def cards(staged):
    """Each rig's tone, and its card as plain text."""
    html = staged.ask("/api/page/tending").json["parts"]["now"]
    found = re.findall(r'<section><div data-tending="(\w+)">(.*?)</section>', html)
    texts = [(tone, unescape(" ".join(re.sub("<.*?>", " ", it).split()))) for tone, it in found]
    return {text.split()[0]: (tone, text) for tone, text in texts}


def minutes_left(text):
    return int(re.search(r"Time left (\d+) min", text)[1])


def test_a_run_is_told_from_its_start_to_after_its_end(tmp_path):
    with Staged(tmp_path, ONE) as staged:
        staged.advance(10)
        assert "Time left not known no forecast yet" in cards(staged)["tray"][1]
        staged.advance(3600)
        tone, text = cards(staged)["tray"]
        assert (tone, "Drying steadily" in text) == ("running", True)
        staged.advance(39 * 60)
        text = cards(staged)["tray"][1]
        assert "Drying more slowly" in text
        staged.advance(120)  # with no new sample
        assert minutes_left(cards(staged)["tray"][1]) == minutes_left(text) - 2
        staged.advance(45 * 60)
        tone, text = cards(staged)["tray"]
        assert (tone, "reached its target" in text, "Time left" in text) == ("done", True, False)
        staged.advance(3 * 3600)
        tone, text = cards(staged)["tray"]
        assert tone == "done" and re.search("Finished .* ago, as the load was at equilibrium", text)


def test_a_run_cut_short_is_not_shown_as_finished(tmp_path):
    text = WEB + TRAY + 'schedule = [{ every = "3 min", for = "1 h" }]\n'
    with Staged(tmp_path, text) as staged:
        staged.advance(52 * 60)
        tone, text = cards(staged)["tray"]
        assert tone == "alarm" and "still drying" in text and "8 min until the schedule" in text
        staged.advance(600)
        assert cards(staged)["tray"][1].startswith("tray Ended, not dry The run ended 2 min ago")
        assert staged.ask("/api/rigs/tray/extend", {}).status == 400
        staged.ask("/api/rigs/tray/start", {})
        assert staged.ask("/api/rigs/tray/extend", {}).status == 200
        assert staged.ask("/api/status").json["rigs"][0]["run"]["end_s"] is None
        staged.ask("/api/rigs/tray/stop", {})
        assert cards(staged)["tray"][0] == "idle"


def test_a_lost_balance_shows_no_number(tmp_path):
    wired = f'bus.scale.port = "{tmp_path}/unplugged"\n' + ONE.replace(
        "simulated = true", 'bus = "scale"', 1
    )
    with Staged(tmp_path, wired) as staged:
        staged.advance(400)
        tone, text = cards(staged)["tray"]
        assert staged.ask("/api/page/tending").json["parts"]["problems"] == ""
    assert tone == "alarm" and "No readings" in text and "Instrument balance is lost" in text
    assert "Time left" not in text and "Moisture" not in text


@contextmanager
def a_busy_lab(folder, name="Apple, 60 °C"):
    with Staged(folder, FOUR) as staged:
        for rig in ("oven", "shelf"):
            staged.ask(f"/api/rigs/{rig}/start", {"name": name, "settings": {"dry_mass": "20 g"}})
            staged.advance(2)
            staged.ask(f"/api/rigs/{rig}/record", {"values": {"mass": "80 g"}})
        staged.advance(100 * 60)
        yield staged


def test_an_alarm_is_on_its_own_rig_alone_and_names_what_is_measured(tmp_path):
    with a_busy_lab(tmp_path) as staged:
        shown = cards(staged)
        assert staged.ask("/api/page/tending").json["parts"]["problems"] == ""
    tones = {rig: tone for rig, (tone, _) in shown.items()}
    assert tones == {"tray": "running", "oven": "alarm", "shelf": "attend", "spare": "idle"}
    alarm = r"Air temperature is 54\.\d °C, above its limit of 50 °C\. For 1 h 3\d min"
    assert re.search(alarm, shown["oven"][1])
    assert "Weigh it now" in shown["shelf"][1] and "75.0 %" in shown["shelf"][1]


@contextmanager
def in_firefox(url, folder):
    with firefox(folder) as browser:
        browser.open(url)
        yield browser
        assert browser.errors == []


@contextmanager
def in_chromium(url, folder):
    with chromium() as browser, opened(browser, url) as page:
        page.resize = lambda width, height: page.set_viewport_size(
            {"width": width, "height": height}
        )
        yield page


def keep(browser, name):
    """For looking at: DRYERDAQ_SCREENSHOTS names a folder."""
    if folder := os.environ.get("DRYERDAQ_SCREENSHOTS"):
        Path(folder, f"{name}.png").write_bytes(browser.screenshot())


@pytest.mark.parametrize("browsing", [in_firefox, in_chromium])
def test_it_fills_a_wall_screen_fits_a_phone_and_owns_up_to_a_lost_daemon(tmp_path, browsing):
    def each(selector, value="it.textContent"):
        return browser.evaluate(f"[...document.querySelectorAll('{selector}')].map(it => {value})")

    def font_px(selector):
        return min(each(selector, "parseFloat(getComputedStyle(it).fontSize)"))

    (tmp_path / "profile").mkdir()
    with (
        a_busy_lab(tmp_path, MARKUP) as staged,
        browsing(staged.url, tmp_path / "profile") as browser,
    ):
        wait_for(lambda: each(".tiles"), 60)
        each("#to-tending", "it.click()")
        states = ["Drying more slowly", "Alarm", "Weigh it now", "No run"]
        wait_for(lambda: each(".state") == states, 60)
        assert each(".whose > span:first-of-type")[1] == MARKUP and not each(".tending img")

        browser.resize(1920, 1080)
        keep(browser, f"wall-{browsing.__name__}")
        assert font_px(".state") >= 72 and font_px(".tending .number") >= 42
        assert max(each(".tending section", "it.getBoundingClientRect().bottom")) <= 1080

        browser.resize(360, 740)
        keep(browser, f"phone-{browsing.__name__}")
        assert each("html", "it.scrollWidth - it.clientWidth") == [0]
        tops = each(".state", "it.getBoundingClientRect().top")
        assert min(tops) == tops[states.index("Alarm")]
        assert font_px(".state") >= 36 and font_px(".tending .alarm") >= 16

        each(".whose a[href$=tray]", "it.click()")
        wait_for(lambda: each("[data-chart] .scatterlayer .trace", "1"), 90)
        each("#to-tending", "it.click()")
        wait_for(lambda: each(".state") == states, 60)

        browser.resize(1920, 1080)
        staged.__exit__()
        wait_for(lambda: "No connection" in each("#lost")[0], 60)
        keep(browser, f"lost-{browsing.__name__}")
        assert set(each(".state", "getComputedStyle(it).textDecorationLine")) == {"line-through"}
