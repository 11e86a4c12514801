"""After a correction, InfluxDB holds only what the run now yields."""

import json
from urllib.parse import parse_qs, urlsplit

import pytest

from dryerdaq.daq.store.records import Batch, EventRecord
from tests.support.following import drain, following, stand_in, told
from tests.support.grafana import Viewer
from tests.support.influxd import Influxd
from tests.support.inprocess import START_S, TRAY, a_batch, a_run, advance, daemon_on
from tests.support.system import wait_for


def test_the_dashboard_loses_what_the_corrected_run_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr("dryerdaq.daq.forward.influx.follower._IDLE_S", 0.05)
    monkeypatch.setenv("PASSWORD", "w")
    with Influxd(tmp_path / "i", "auth-enabled = true") as influxd:
        influxd.query("CREATE USER admin WITH PASSWORD 'a' WITH ALL PRIVILEGES")
        influxd.credentials = {"u": "admin", "p": "a"}
        influxd.results("CREATE DATABASE dryers; CREATE USER daq WITH PASSWORD 'w'")
        influxd.results("GRANT WRITE ON dryers TO daq")
        keys = 'database = "dryers"\nusername = "daq"\npassword_env = "PASSWORD"'

        def count(field):
            return len(influxd.query(f"SELECT {field} FROM drying"))

        with daemon_on(tmp_path, f'{TRAY}[influxdb]\nurl = "{influxd.url}"\n{keys}') as daemon:
            advance(daemon, 1800)
            run = daemon.operations.stop("tray")
            samples, _ = daemon.runs.extent(run.id)
            wait_for(lambda: count("mass_g") == samples)
            assert count("moisture_db") > 0
            daemon.corrections.correct(run.id, {"dry_mass": None, "area": None})
            wait_for(lambda: not count("moisture_db") and count("mass_g") == samples)
        assert count("drying_rate_g_min") > 0
        viewer = Viewer(influxd, "batch", START_S + 2000)
        rows = [row for panel in viewer.board["panels"] for row in viewer.show(panel)]
    shown = {label for row in rows for label, value in row.items() if value is not None}
    assert "Balance" in shown
    assert not [label for label in shown if "moisture" in label.lower()]


def set_estimates(runs, run, estimate):
    runs.replace_estimates(run.id, [(each.elapsed_s, estimate) for each in runs.samples(run.id)])


def correct(runs, follower, run):
    set_estimates(runs, run, "{}")
    runs.write(Batch(events=[EventRecord("corrected", run.started_ns, "", run=run.id)]))
    follower.resend(run.id)
    drain(follower)


def test_a_correction_removes_old_values_but_no_point_that_the_store_lacks(tmp_path, influxd):
    site = 'O\'Neil \\ "lab"'
    run, other, twin = a_run(site=site), a_run("tray-2", site=site), "drying,run=tray-1,site=far"
    with following(tmp_path, influxd.url, site=site) as (runs, follower):
        runs.write(a_batch(run, range(20)))
        runs.write(a_batch(other, range(5)))
        for each in (run, other):
            set_estimates(runs, each, '{"moisture_db":1.5}')
        drain(follower)
        influxd.write(f"{twin} moisture_db=2.5 {run.time_ns(1)}")
        runs.database.rows("DELETE FROM samples WHERE elapsed_s IN (7, 8, 19)")  # as in a rescue
        correct(runs, follower, run)
        assert told(runs) == []
    points = influxd.query("SELECT elapsed_s, moisture_db FROM drying GROUP BY site, run")
    mine = [point for point in points if point["run"] == run.id and point["site"] != "far"]
    assert [point["elapsed_s"] for point in mine] == list(range(20))
    assert [point["elapsed_s"] for point in mine if point["moisture_db"]] == [7, 8, 19]
    assert [point["moisture_db"] for point in points if point not in mine].count(None) == 0
    assert len(points) == 20 + 5 + 1


@pytest.mark.parametrize("status", [204, 404])
def test_a_correction_asks_2x_to_delete_and_says_so_if_it_cannot(tmp_path, status):
    with stand_in(tmp_path, lambda b: (status if b"predicate" in b else 204, {}, b""), 3) as parts:
        server, follower, runs = parts
        correct(runs, follower, a_run())
        assert ["old values" in message for message in told(runs)] == [True] * (status == 404)
    (at,) = (n for n, post in enumerate(server.posts) if "/api/v2/delete" in post.path)
    assert parse_qs(urlsplit(server.posts[at].path).query) == {"org": ["o"], "bucket": ["b"]}
    assert json.loads(server.posts[at].body) == {
        "start": "2027-01-15T08:00:00.000000000Z",
        "stop": "2027-01-15T08:00:02.000000001Z",
        "predicate": '_measurement="drying" AND site="lab" AND run="tray-1"',
    }
    assert b"elapsed_s=0.0" in server.posts[at + 1].body
