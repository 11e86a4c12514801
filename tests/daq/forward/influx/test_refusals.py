"""One bad line neither repeats nor blocks the rest, and what is given up is told."""

import json
import time
import urllib.error
from contextlib import closing
from itertools import count

import pytest

from dryerdaq.daq.forward.delivery import Unavailable
from dryerdaq.daq.forward.influx import follower as follower_module
from dryerdaq.daq.service.status import status_of
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, EventRecord
from dryerdaq.daq.store.runs import Runs
from tests.support.following import drain, following, seconds_in, stand_in, told
from tests.support.inprocess import START_S, a_batch, a_run, a_store, daemon_on
from tests.support.system import wait_for
from tests.support.webhook import Webhook

RUN = a_run(ended_s=1000.0, ended_by="stopped")
TAKEN = (204, {}, b"")
WEEK = "CREATE DATABASE dryers WITH DURATION 7d"


@pytest.fixture(autouse=True)
def no_long_waits(monkeypatch):
    monkeypatch.setattr(follower_module, "_IDLE_S", 0.05)


def error(status, message, **headers):
    return status, headers, json.dumps({"error": message}).encode()


def drain_patiently(follower):
    for _ in range(500):
        try:
            return drain(follower)
        except Unavailable:
            pass
    pytest.fail("the backlog never drained")


def missing(server, samples):
    taken = b"\n".join(post.body for post in server.posts if post.status == 204)
    return [s for s in range(samples) if not holds(taken, s)]


def holds(body, *seconds):
    return any(f"elapsed_s={s}.0".encode() in body for s in seconds)


def relay_to(influxd):
    """An answer that passes a write on to the real server, so that requests can be counted."""

    def answer(_, body):
        try:
            influxd.write(body.decode())
        except urllib.error.HTTPError as refusal:
            return refusal.code, {}, refusal.read()
        return TAKEN

    return answer


def daemon_for(folder, influxd):
    text = f'rig.tray.dryer = "batch"\n[influxdb]\nurl = "{influxd.url}"\ndatabase = "dryers"'
    return daemon_on(folder, f'site = "lab"\n{text}')


def complaints(daemon):
    daemon.health.check()
    daemon.recorder.tick()
    status = status_of(daemon)
    return status["problems"] + status["alarms"]


def test_each_new_reason_is_told_and_a_resend_after_the_cure_clears_all(tmp_path, influxd):
    influxd.query("CREATE DATABASE dryers")
    influxd.write(f'daemon,site=old uptime_s="long" {START_S}000000000')
    influxd.write(f'drying,site=old mass_g="heavy" {START_S}000000000')
    with daemon_for(tmp_path, influxd) as daemon:
        daemon.health.report()
        wait_for(lambda: complaints(daemon) and told(daemon.runs))
        daemon.runs.write(a_batch(RUN, range(50)))
        wait_for(lambda: complaints(daemon) and len(told(daemon.runs)) > 1)
        daemon.runs.write(a_batch(RUN, range(50, 53)))
        wait_for(lambda: any("53 lines" in each for each in complaints(daemon)))
        first, second = told(daemon.runs)
        assert ('"uptime_s"' in first, '"mass_g"' in second) == (True, True)

        influxd.query("DROP DATABASE dryers")
        daemon.resend(RUN.id)
        wait_for(lambda: not complaints(daemon) and len(seconds_in(influxd)) == 53)
    assert len(influxd.query("SELECT uptime_s FROM daemon")) == 1


def test_lines_that_an_earlier_version_set_aside_are_sent_or_let_go(tmp_path, influxd):
    influxd.query(WEEK)
    (tmp_path / "data").mkdir()
    with closing(a_store(tmp_path / "data")) as database:
        Runs(database).write(Batch({RUN.id: RUN}))
        too_old = "partial write: points beyond retention policy dropped=1"
        Feed(database).set_aside(
            [
                (None, f"daemon,site=lab uptime_s=7.0 {time.time_ns()}", "field type conflict"),
                (RUN.id, f"drying,run={RUN.id} elapsed_s=0.0 1000", too_old),
            ]
        )
        alarm = EventRecord("influxdb", time.time_ns(), "", {"state": "raised"})
        Runs(database).write(Batch(events=[alarm]))
        database.rows("UPDATE events SET alarm = 'influxdb refusals'")
    for _ in range(2):
        with daemon_for(tmp_path, influxd) as daemon:
            wait_for(lambda: not complaints(daemon))
            wait_for(lambda: any("retention" in each for each in told(daemon.runs)))
    assert [row["uptime_s"] for row in influxd.query("SELECT uptime_s FROM daemon")] == [7]
    with closing(a_store(tmp_path / "data")) as database:
        assert sum("retention" in each for each in told(Runs(database))) == 1


def test_a_backlog_past_retention_is_told_once_and_costs_few_requests(tmp_path, influxd):
    influxd.query(WEEK)
    old = a_run("old", started_ns=time.time_ns() - 30 * 86_400 * 10**9)
    new = a_run("new", started_ns=time.time_ns())
    with (
        Webhook(relay_to(influxd)) as relay,
        following(tmp_path, f"http://{relay.address}") as (runs, follower),
    ):
        runs.write(a_batch(old, range(2500)))
        runs.write(a_batch(new, range(180)))
        drain(follower)
        assert sum(post.status != 204 for post in relay.posts) == 2
        follower.resend("old")
        drain(follower)
        (message,) = told(runs)
        assert "2500 lines of old" in message and "retention" in message
        assert follower.refusals == []
    assert seconds_in(influxd) == list(range(180))


def test_where_an_old_line_voids_its_request_the_limit_is_found_by_halving(tmp_path):
    def answer(body):
        times = [int(line.split()[-1]) for line in body.splitlines() if line.startswith(b"drying")]
        too_old = times and min(times) < RUN.time_ns(820)
        return error(400, "data is outside of the retention period") if too_old else TAKEN

    with stand_in(tmp_path, answer, 1000) as (server, follower, runs):
        drain(follower)
        assert sum(post.status != 204 for post in server.posts) < 20
        assert (missing(server, 1000), follower.refusals) == (list(range(820)), [])
        assert "820 lines" in told(runs)[0]


@pytest.mark.parametrize("every", [2, 3, 15])
def test_the_search_for_bad_lines_goes_on_after_a_quota(tmp_path, every):
    requests, bad = count(1), [100, 400, 700]

    def answer(body):
        if next(requests) % every == 0:
            return error(429, "over quota", **{"Retry-After": 1})
        return error(400, "bad line") if holds(body, *bad) else TAKEN

    with stand_in(tmp_path, answer, 800) as (server, follower, _):
        drain_patiently(follower)
        assert (missing(server, 800), follower.refusals) == (bad, [(RUN.id, 3, "bad line")])
    assert sum(post.status != 429 for post in server.posts) < 70


@pytest.mark.parametrize("shape", [dict, lambda cause: [cause, cause]])
def test_the_cause_that_influxdb_3_gives_is_shown(tmp_path, shape):
    cause = "invalid column type for column 'mass_g'"
    data = shape({"error_message": cause, "line_number": 1, "original_line": "drying,"})
    reply = json.dumps({"error": "parsing failed for write_lp endpoint", "data": data}).encode()
    with stand_in(tmp_path, lambda b: (400, {}, reply) if holds(b, 3) else TAKEN, 10) as parts:
        drain(parts[1])
        assert parts[1].refusals == [(RUN.id, 1, f"parsing failed for write_lp endpoint: {cause}")]


@pytest.mark.parametrize(("status", "failing"), [(400, {1}), (500, {1, 3}), (500, range(1, 99, 2))])
def test_a_sound_line_that_fails_by_chance_is_not_set_aside(tmp_path, status, failing):
    requests, trouble = count(1), error(status, "write buffer error: error from wal: shutdown")
    with stand_in(tmp_path, lambda _: trouble if next(requests) in failing else TAKEN, 1) as parts:
        drain_patiently(parts[1])
        assert (missing(parts[0], 1), parts[1].refusals) == ([], [])


def test_a_server_that_begins_to_refuse_all_during_a_search_blames_no_sound_line(tmp_path):
    requests = count(1)

    def answer(body):
        return error(400, "no") if 6 < next(requests) < 60 or holds(body, 3) else TAKEN

    with stand_in(tmp_path, answer, 100) as (server, follower, _):
        drain_patiently(follower)
        assert (missing(server, 100), follower.refusals) == ([3], [(RUN.id, 1, "no")])


def test_a_line_that_always_gets_500_is_found_and_set_aside(tmp_path):
    conflict = error(500, "field type conflict")
    with stand_in(tmp_path, lambda body: conflict if holds(body, 128) else TAKEN, 140) as parts:
        server, follower, _ = parts
        drain_patiently(follower)
        assert missing(server, 140) == [128]
        assert follower.refusals == [(RUN.id, 1, "it answers 500 field type conflict.")]


def test_a_damaged_event_or_report_blocks_nothing(tmp_path, influxd):
    with following(tmp_path, influxd.url) as (runs, follower):
        batch = a_batch(RUN, range(3))
        batch.events.append(EventRecord("period", RUN.started_ns, "Falling.", {"to": "falling"}))
        batch.health.append((RUN.started_ns, '{"healthy'))
        runs.write(batch)
        runs.database.rows("UPDATE events SET details = '{'")
        drain(follower)
    assert seconds_in(influxd) == [0, 1, 2]
    assert "Falling." in [row["text"] for row in influxd.query("SELECT text FROM event")]


def test_writes_heed_the_proxy_settings(tmp_path, monkeypatch):
    for name in ("http_proxy", "no_proxy", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    with Webhook(lambda *_: TAKEN) as proxy:
        monkeypatch.setenv("http_proxy", f"http://me:p%40ss@{proxy.address}")
        with stand_in(tmp_path, lambda _: TAKEN, 3) as (server, follower, _):
            drain(follower)
        (post,) = proxy.posts
        assert post.path.startswith(f"http://{server.address}/api/v2/write")
        assert post.headers["proxy-authorization"] == "Basic bWU6cEBzcw=="  # me:p@ss
        assert not server.posts

        monkeypatch.setenv("no_proxy", "127.0.0.0/8")
        with stand_in(tmp_path, lambda _: TAKEN, 3) as (server, follower, _):
            drain(follower)
        assert (len(proxy.posts), len(server.posts)) == (1, 1)
