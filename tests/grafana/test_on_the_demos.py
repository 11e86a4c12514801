"""Every query, on a real InfluxDB that the four demos have filled."""

import re
import time

import pytest

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.config.events import ANALYSIS_KINDS, DAEMON_KINDS
from tests.support.grafana import BOARDS, QUERIES, RULES, Viewer, evaluate, fields_named
from tests.support.influxd import Influxd
from tests.support.system import ROOT, dryerdaq

# What any row has, whether or not a panel has something to show.
ALWAYS_THERE = {"time", "site", "rig", "run", "elapsed_s"}
RULE_FOR_EVENT = {"steady_state_reached": "steady", "steady_state_lost": "unsteady"}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        for kind in dryer_names():
            done = dryerdaq("demo", kind, "--speed", 100_000, "--influx", server.url, "--json")
            assert done.returncode == 0, done.stderr
        yield server


def opened(server, name):
    return Viewer(server, name, time.time() + 60)


def test_every_variable_annotation_and_panel_has_data(filled):
    empty = []
    for name, board in BOARDS.items():
        viewer = opened(filled, name)
        empty += [(name, tag) for tag, options in viewer.options.items() if not options]
        empty += [(name, title) for title, rows in viewer.marks().items() if not rows]
        for panel in board["panels"]:
            rows = viewer.show(panel)
            shown = {column for row in rows for column, value in row.items() if value is not None}
            if not shown - ALWAYS_THERE:
                empty.append((name, panel["type"], panel["title"]))
    assert not empty


def test_a_dryers_dashboard_lists_its_own_rigs_and_the_fleet_lists_all(filled):
    rigs = {kind: opened(filled, kind).options["rig"] for kind in dryer_names()}
    assert rigs == {"batch": ["tray"], "bed": ["bed"], "drum": ["drum"], "tunnel": ["tunnel"]}
    rows = opened(filled, "fleet").panel("table", "Rigs at their last sample")
    assert {row["Dryer"]: [row["rig"]] for row in rows} == rigs
    assert {row["Data"] for row in rows} == {1}  # shown as "simulated"


def test_the_daemon_writes_every_field_that_its_dashboard_names(filled):
    written = {row["fieldKey"] for row in filled.query('SHOW FIELD KEYS FROM "daemon"')}
    assert {"healthy"} <= fields_named(BOARDS["daemon"], "daemon") <= written


def test_a_bucket_for_the_drum_and_one_for_the_rest_each_stay_under_200_columns(filled):
    for sign in ("=", "!="):
        rows = filled.query(f"SELECT * FROM drying WHERE dryer {sign} 'drum'")
        columns = {column for row in rows for column, value in row.items() if value is not None}
        assert 40 < len(columns) < 200
    assert "drum a bucket of its own" in (ROOT / "docs" / "storage.md").read_text()


def test_every_kind_of_event_that_a_query_names_exists(filled):
    known = {*ANALYSIS_KINDS, *DAEMON_KINDS}
    known.update(*(dryer_kind(name).events for name in dryer_names()))
    known.update(row["kind"] for row in filled.query('SELECT "kind", "text" FROM "event"'))
    lists = re.findall(r'"kind" [=!]~ /\^\((.*?)\)', " ".join(QUERIES))
    assert {"period"} <= {kind for each in lists for kind in each.split("|")} <= known


def test_every_state_that_a_timeline_gets_has_words_and_a_colour(filled):
    for name in [*dryer_names(), "fleet"]:
        panel = next(p for p in BOARDS[name]["panels"] if p["type"] == "state-timeline")
        rows = opened(filled, name).show(panel)
        states = {row[key] for row in rows for key in row.keys() - ALWAYS_THERE}
        (mapping,) = panel["fieldConfig"]["defaults"]["mappings"]
        assert states - {None, "unknown"} <= mapping["options"].keys()


def test_each_transition_is_marked_where_it_happened_and_fires_when_it_is_known(filled):
    marks = {row["time"] for row in opened(filled, "fleet").marks()["Transitions"]}
    last_known = {}
    for event in filled.query('SELECT * FROM "event"'):
        state = event["to"] if event["kind"] == "period" else RULE_FOR_EVENT.get(event["kind"])
        if state in (None, "warm_up"):
            continue
        assert event["time"] in marks
        uid = f"dryerdaq-{state.replace('_', '-')}"
        known_s = event["time"] / 1e9 + event["raised_s"] - event["at_s"]
        assert not evaluate(filled, uid, known_s - 1).get(event["run"]), event
        assert evaluate(filled, uid, known_s + 1).get(event["run"]), event
        last_known[uid, event["run"]] = known_s
    for (uid, run), known_s in last_known.items():
        assert not evaluate(filled, uid, known_s + 15 * 60).get(run), (uid, run)
    assert {uid for uid, _ in last_known} == RULES.keys() - {"dryerdaq-silent"}


def test_the_demos_daemon_falls_silent_when_they_end(filled):
    (last,) = filled.query('SELECT last("healthy") FROM "daemon"')
    assert evaluate(filled, "dryerdaq-silent", last["time"] / 1e9 + 1) == {"demo": False}
    assert evaluate(filled, "dryerdaq-silent", last["time"] / 1e9 + 361) == {"demo": True}
