import csv
import io
import re
from contextlib import ExitStack, closing
from http.client import IncompleteRead

import openpyxl
import pytest

from dryerdaq.analysis.model import Event
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.web import api
from dryerdaq.daq.web.downloads import AT_ONCE
from tests.support.staged import BY_HAND, Staged, store_run
from tests.support.system import ROOT, wait_for


@pytest.fixture
def staged(tmp_path):
    with Staged(tmp_path, BY_HAND) as running:
        yield running


def weigh(staged, *masses):
    for mass in masses:
        assert staged.ask("/api/rigs/tray/record", {"values": {"mass": f"{mass} g"}}).status == 200
        staged.advance(60)


def ramp(count):
    return [(float(at), {"mass_g": 1000 - at / 128}, {}) for at in range(count)]


def test_a_run_from_start_to_export(staged):
    name = '=1+1 "Äpfel"\r\n../<b>'
    run = staged.ask("/api/rigs/tray/start", {"name": name}).json["run"]
    weigh(staged, 100, 99, 98)
    staged.ask("/api/rigs/tray/note", {"text": "=cmd() <i>"})
    assert staged.ask("/api/status").json["rigs"][0]["run"]["latest"]["values"] == {"mass_g": 98}
    assert staged.ask("/api/rigs/tray/stop", {}).json == {"run": run}
    (listed,) = staged.ask("/api/runs").json
    assert (listed["run"], listed["samples"], listed["ended_by"]) == (run, 3, "stopped")

    files = {f: staged.ask(f"/api/runs/{run}/export?format={f}") for f in ("csv", "xlsx", "json")}
    for form, answer in files.items():
        expected = f'attachment; filename="{run}-1-1-Apfel-b.{form}"'
        assert answer.headers["Content-Disposition"] == expected
    rows = list(csv.DictReader(io.StringIO(files["csv"].body.decode())))
    assert [float(row["mass_g"]) for row in rows] == [100, 99, 98]
    assert [sample["mass_g"] for sample in files["json"].json["samples"]] == [100, 99, 98]
    book = openpyxl.load_workbook(io.BytesIO(files["xlsx"].body))
    assert [cell.value for cell in book["samples"]["C"]] == ["mass_g", 100, 99, 98]
    assert ("=cmd() <i>", "s") in [(cell.value, cell.data_type) for cell in book["events"]["D"]]


@pytest.mark.parametrize(
    ("path", "body", "message"),
    [
        ("rigs/trey/start", {}, "Did you mean 'tray'?"),
        ("rigs/tray/start", b"{", "not JSON"),
        ("rigs/tray/start", [], "must be a JSON object"),
        ("rigs/tray/start", {"name": 3}, "name must be text"),
        ("rigs/tray/start", {"settings": {"area": "3"}}, "has no unit"),
        ("rigs/tray/start", {"settings": {"area": [{}]}}, "expected a number with a unit"),
        ("rigs/tray/note", {"text": "hello"}, "no open run"),
        ("rigs/tray/tare", {}, "no balance"),
        ("runs/absent", None, "there is no run 'absent'"),
        ("runs/old/correct", {}, "nothing to correct"),
        ("runs/old/export?format=pdf", None, "'pdf' is not one"),
        ("runs/old/series?from_s=nan", None, "from_s is not a number"),
        ("runs/old/series?from_s=9&to_s=1", None, "to_s is before from_s"),
        ("runs/old/record", {"values": {"mass": "1 g"}}, "is not a time"),
        ("runs/old/strike", {"entry": True}, "must be a whole number"),
        ("study", None, "no run is named"),
        ("study?run=old&format=pdf", None, "'pdf' is not one"),
        ("runs/old/resend", {}, "no [influxdb]"),
    ],
)
def test_bad_input_gets_its_reason(staged, path, body, message):
    store_run(staged.daemon.runs, "old", ramp(3))
    answer = staged.ask(f"/api/{path}", body)
    assert answer.status == 400
    assert message in answer.json["error"]


def test_series_follow_new_samples_and_a_correction(staged):
    def column(field):
        return staged.ask("/api/runs/tray/series").json["fields"][field]["value"]

    staged.ask("/api/rigs/tray/start", {"settings": {"dry_mass": "50 g"}})
    assert staged.ask("/api/runs/tray/series").json["fields"] == {}
    weigh(staged, 100)
    assert column("moisture_db") == pytest.approx([1.0])
    weigh(staged, 99)
    assert column("mass_g") == [100, 99]
    staged.ask("/api/runs/tray/correct", {"settings": {"dry_mass": "25 g"}})
    assert column("moisture_db") == pytest.approx([3.0, 2.96], abs=0.01)


def test_a_long_run_is_thinned_read_once_and_whole_in_a_window(staged, monkeypatch):
    samples = [each for each in ramp(20_000) if each[0] != 7001]
    store_run(staged.daemon.runs, "long", samples, [Event("gap", 7000, 7002, "", {"missed": 1})])
    whole = staged.ask("/api/runs/long/series").json
    times = whole["fields"]["mass_g"]["elapsed_s"]
    assert (whole["samples"], whole["thinned"], times[-1]) == (19_999, True, 19_999)
    assert len(times) < 1100
    assert times[times.index(None) - 1 :][:3] == [7000, None, 7002]

    window = staged.ask("/api/runs/long/series?from_s=100&to_s=300").json
    assert window["fields"]["mass_g"]["elapsed_s"] == list(range(100, 301))

    read, page = [], Runs.page
    monkeypatch.setattr(Runs, "page", lambda *given: read.extend(rows := page(*given)) or rows)
    assert staged.ask("/api/runs/long/series").json == whole
    revision = staged.ask("/api/page/runs/long").json["revision"]
    assert staged.ask(f"/api/page/runs/long?have={revision}").json is None
    assert read == []


def test_reading_waits_for_neither_of_the_daemons_locks(staged):
    store_run(staged.daemon.runs, "old", ramp(50))
    paths = ["status", "runs", "page/now", "page/runs", "page/runs/old"]
    paths += [f"runs/old{more}" for more in ("", "/series", "/export", "/report")]
    with staged.daemon.recorder.lock, staged.daemon.runs.database.lock:
        assert {staged.ask(f"/api/{path}").status for path in paths} == {200}


def test_a_download_that_fails_half_way_is_cut_off(staged):
    store_run(staged.daemon.runs, "torn", ramp(5000))
    with staged.daemon.runs.database.connected() as store:
        store.execute("UPDATE samples SET packed = substr(packed, 2) WHERE elapsed_s = 4500")
    with pytest.raises(IncompleteRead):
        staged.ask("/api/runs/torn/export")
    answer = staged.ask("/api/runs/torn/report")
    assert (answer.status, "damaged" in answer.json["error"]) == (503, True)


def test_downloads_are_streamed_limited_and_given_up_with_their_client(staged):
    wordy = {"period": "more than the sockets hold " * 200}
    store_run(staged.daemon.runs, "long", [(at, values, wordy) for at, values, _ in ramp(5000)])
    with ExitStack() as stack:
        for _ in range(AT_ONCE):
            link = stack.enter_context(closing(staged.connection()))
            link.request("GET", "/api/runs/long/export")
            assert stack.enter_context(link.getresponse()).read(14) == b"time,elapsed_s"
        refused = staged.ask("/api/runs/long/export")
        assert (refused.status, "under way" in refused.json["error"]) == (503, True)
        assert staged.ask("/api/rigs/tray/start", {}).status == 200
    wait_for(lambda: staged.ask("/api/runs/long/export").body.count(b"\n") == 5001)


def test_the_manual_lists_every_route():
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    listed = set(re.findall(r"^\| `(GET|POST) ([\w/]+)", manual, re.MULTILINE))
    served = {
        (route.method, re.sub(r"\{(\w+)\}", lambda name: name[1].upper(), route.path))
        for route in api.routes
    }
    assert listed == served
