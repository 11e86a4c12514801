"""What was written against version 0.1.0, and what it stored, keeps working.

demos.tar.xz holds a config and a store of each kind of dryer, as that version wrote them on its
simulated instruments. Never make it or surface.txt again: they stand for what users have.
"""

import json
import urllib.request
from pathlib import Path

import pytest

from dryerdaq.analysis.declared import from_json, to_json
from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.present.readable import summary_text
from dryerdaq.daq.present.report.document import render_report
from dryerdaq.daq.runs.results import find_run, run_table, stored_runs
from dryerdaq.daq.runs.run import replayed
from tests.released.stores import KINDS, Released
from tests.released.surface import surface
from tests.support.served import Served
from tests.support.system import dryerdaq, wait_for

HERE = Path(__file__).parent


def leaves(value, path=""):
    """Each value of some JSON, by its path."""
    if isinstance(value, dict | list) and value:
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}/{key}")
    else:
        yield path, value


def test_no_released_flag_key_or_field_is_gone():
    now = surface()
    for line in (HERE / "surface.txt").read_text().splitlines():
        owner, _, names = line.partition(":")
        assert set(names.split()) - now[owner] == set(), owner


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_store_exports_every_stored_number(tmp_path, kind):
    old = Released(tmp_path, kind)
    out = tmp_path / "run.json"
    assert dryerdaq("export", "latest", "--config", old.config, "--output", out).returncode == 0
    exported = json.loads(out.read_text())
    assert len(exported["samples"]) == len(old.samples) > 50
    for new, stored in zip(exported["samples"], old.samples, strict=True):
        assert stored.items() <= new.items()
    assert {event["message"] for event in exported["events"]} == old.messages
    assert exported["summary"] | {"warnings": []} == old.summary | {"warnings": []}


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_summary_is_read_whole_and_shown(tmp_path, kind):
    old = Released(tmp_path, kind)
    results = from_json(dryer_kind(kind).run_results, old.summary)
    again = dict(leaves(to_json(results)))
    assert {path: again.get(path, "gone") for path, _ in leaves(old.summary)} == dict(
        leaves(old.summary)
    )
    assert results.headline_h in old.summary["h"]
    assert "The h to report" in summary_text(old.summary, dryer_kind(kind))
    with stored_runs(old.config) as runs:
        run = find_run(runs, "latest")
        assert b"the h to report" in b"".join(render_report(run_table(runs, run), run))
        anew = replayed(run, runs.samples(run.id)).summary()
    assert old.summary.keys() <= anew.keys()
    for key, part in old.summary.items():
        if isinstance(part, dict) and anew[key] and "skipped" not in key:
            assert part.keys() <= anew[key].keys(), key


def test_the_released_routes_and_influxdb_fields_serve_a_released_store(tmp_path, influxd):
    old = Released(tmp_path, "batch")
    config = old.config.read_text().replace("autostart = true", "autostart = false")
    config += f'\n[influxdb]\nurl = "{influxd.url}"\ndatabase = "dryers"\n'
    with Served(tmp_path, config) as served:

        def ask(route, **body):
            data = json.dumps(body["json"]).encode() if body else None
            headers = {"Content-Type": "application/json"}
            request = urllib.request.Request(served.url.rstrip("/") + route, data, headers)
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                request
            ) as reply:
                text = reply.read()
            return json.loads(text) if "json" in reply.headers["Content-Type"] else text

        assert ask("/healthz") == {"healthy": True}
        (listed,) = ask("/api/runs")
        about = {"run", "name", "site", "rig", "dryer", "start", "duration_s", "samples"}
        assert about | {"simulated", "ended_by"} <= listed.keys()
        assert ask("/api/runs/latest")["summary"]["h"] == old.summary["h"]
        masses = ask("/api/runs/latest/series")["fields"]["mass_g"]["value"]
        assert masses == [sample["mass_g"] for sample in old.samples]
        assert ask("/api/runs/latest/export").startswith(b"time,elapsed_s,mass_g")
        assert ask("/api/runs/latest/report").startswith(b"<!doctype html>")

        assert ask("/api/runs/latest/resend", json={}) == {"run": old.run}
        query = f"SELECT * FROM drying WHERE run = '{old.run}'"
        wait_for(lambda: len(influxd.query(query)) == len(old.samples), 90)
        for point, stored in zip(influxd.query(query), old.samples, strict=True):
            assert stored.items() <= point.items()

        halved = ask("/api/runs/latest/correct", json={"settings": {"area": "0.0528 m2"}})
        flux = old.summary["constant_rate"]["flux_kg_m2h"]
        assert halved["summary"]["constant_rate"]["flux_kg_m2h"] == pytest.approx(flux / 2, 0.02)

        rig = f"/api/rigs/{listed['rig']}"
        started = ask(f"{rig}/start", json={"name": "Next", "settings": {"dry_mass": "20 g"}})
        assert ask(f"{rig}/note", json={"text": "Door opened"}) == started
        status = ask("/api/status")
        top = {"site", "healthy", "problems", "alarms", "figures", "rigs", "instruments"}
        assert top <= status.keys()
        of_run = {"name", "start", "simulated", "settings", "elapsed_s", "next_sample_s", "end_s"}
        assert of_run | {"run", "samples", "latest"} <= status["rigs"][0]["run"].keys()
        assert ask(f"{rig}/stop", json={}) == started
