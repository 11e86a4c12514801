"""Against a real InfluxDB 1.x, and for 2.x and 3.x a stand-in that answers as their manuals say."""

import json
import logging
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import pytest
import trustme

from dryerdaq.daq.forward.delivery import Unavailable
from dryerdaq.daq.store.records import Batch, EventRecord
from tests.support.following import drain, following, seconds_in
from tests.support.influxd import Influxd
from tests.support.inprocess import a_batch, a_run
from tests.support.system import wait_for
from tests.support.webhook import Webhook

RUN = a_run()


def test_a_backlog_waits_out_an_outage_and_a_restart(tmp_path, influxd):
    influxd.kill()
    with following(tmp_path, influxd.url) as (runs, follower):
        follower.start()
        runs.write(a_batch(RUN, range(5000)))
        assert "cannot be reached" in wait_for(lambda: follower.failure)
    with following(tmp_path, influxd.url) as (runs, follower):
        follower.start()
        wait_for(lambda: follower.failure)
        assert follower.backlog() == 5000
        influxd.start()
        wait_for(lambda: follower.backlog() == 0)
        assert follower.failure is None
    assert seconds_in(influxd) == list(range(5000))
    with following(tmp_path, influxd.url) as (_, follower):
        assert follower.backlog() == 0


def test_users_text_stays_text(tmp_path, influxd):
    site, note = 'a b,c=d "e" ü', 'x" 1\nstray v=1 \\'
    run = a_run(site=site)
    with following(tmp_path, influxd.url, 'database = "d\\"; DROP"', site) as (runs, follower):
        batch = a_batch(run, [0], lambda _: {"mass_g": 1e-7, "größe_c": 1e22})
        batch.samples.append(
            batch.samples[0]._replace(
                elapsed_s=1.0,
                time_ns=run.time_ns(1),
                estimate=json.dumps(
                    {"h_flags": note, "h_w_m2k": None, "count": 3}, separators=(",", ":")
                ),
            )
        )
        batch.events += [EventRecord("note", run.started_ns, note, run=run.id) for _ in range(2)]
        runs.write(batch)
        drain(follower)
    database, as_stored = 'd"; DROP', note.replace("\n", " ")
    assert [row["name"] for row in influxd.query("SHOW MEASUREMENTS", database)] == [
        "drying",
        "event",
    ]
    first, second = influxd.query("SELECT * FROM drying", database)
    assert (first["site"], first["mass_g"], first["größe_c"]) == (site, 1e-7, 1e22)
    assert (second["h_flags"], second["count"]) == (as_stored, 3)
    assert [row["text"] for row in influxd.query("SELECT text FROM event", database)] == [
        as_stored
    ] * 2


def test_a_refused_line_is_set_aside_blocks_nothing_and_can_be_resent(tmp_path, influxd):
    influxd.query("CREATE DATABASE dryers")
    influxd.write(f'drying,site=old room_c="text" {RUN.started_ns}')
    with following(tmp_path, influxd.url) as (runs, follower):
        runs.write(
            a_batch(RUN, range(100), lambda s: {"room_c" if s in (7, 60) else "mass_g": 1.0})
        )
        drain(follower)
        assert seconds_in(influxd) == [s for s in range(100) if s not in (7, 60)]
        ((run, count, reason),) = follower.refusals
        assert (run, count) == (RUN.id, 2)
        assert "field type conflict" in reason

        influxd.query("DROP DATABASE dryers")
        follower.resend(RUN.id)
        drain(follower)
        assert (seconds_in(influxd), follower.refusals) == (list(range(100)), [])


def test_a_batch_too_large_for_the_server_is_split(tmp_path):
    with (
        Influxd(tmp_path / "i", "max-body-size = 2000") as small,
        following(tmp_path, small.url) as (runs, follower),
    ):
        runs.write(a_batch(RUN, range(200)))
        drain(follower)
        assert (seconds_in(small), follower.refusals) == (list(range(200)), [])


def test_a_missing_retention_policy_holds_the_samples(tmp_path, influxd):
    with following(tmp_path, influxd.url, 'database = "dryers"\nretention_policy = "year"') as (
        runs,
        follower,
    ):
        runs.write(a_batch(RUN, range(3)))
        with pytest.raises(Unavailable, match="retention policy not found"):
            drain(follower)
        influxd.query("CREATE RETENTION POLICY year ON dryers DURATION INF REPLICATION 1 DEFAULT")
        drain(follower)
    assert seconds_in(influxd) == [0, 1, 2]


def test_credentials_and_a_private_ca(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "s.pem"
    )
    http = f'auth-enabled = true\nhttps-enabled = true\nhttps-certificate = "{tmp_path}/s.pem"'
    with Influxd(tmp_path / "i", http, tmp_path / "ca.pem") as influxd:
        influxd.query("CREATE USER admin WITH PASSWORD 'hunter2' WITH ALL PRIVILEGES")
        influxd.credentials = {"u": "admin", "p": "hunter2"}
        influxd.results("CREATE DATABASE dryers; CREATE USER reader WITH PASSWORD 'hunter2'")

        def failure(user, password, ca='ca_file = "ca.pem"', url=influxd.url):
            monkeypatch.setenv("PASSWORD", password)
            keys = f'database = "dryers"\nusername = "{user}"\npassword_env = "PASSWORD"\n{ca}'
            with following(tmp_path, url, keys) as (runs, follower):
                runs.write(a_batch(RUN, range(3)))
                follower.start()
                wait_for(lambda: follower.has_tried)
                assert not follower.refusals
                return follower.failure

        assert "For a private CA, set ca_file" in failure("admin", "hunter2", ca="")
        assert failure("admin", "hunter2", "", influxd.url.replace("https", "http"))
        assert "401" in failure("admin", "hunter3")
        assert "403" in failure("reader", "hunter2")
        assert seconds_in(influxd) == []
        assert failure("admin", "hunter2") is None
        assert seconds_in(influxd) == [0, 1, 2]
    assert "401" in caplog.text
    assert "hunter" not in caplog.text


@contextmanager
def newer_version(folder, answer):
    (folder / "token").write_text("s3cret\n")
    keys = 'bucket = "b&c"\norg = "my org"\ntoken_file = "token"'
    with Webhook(answer) as server, following(folder, f"http://{server.address}", keys) as parts:
        parts[0].write(a_batch(RUN, range(10)))
        yield server, parts[1]


def error(status, message, **headers):
    return status, headers, json.dumps({"code": "invalid", "message": message}).encode()


def test_the_request_of_2x_and_3x(tmp_path):
    with newer_version(tmp_path, lambda *_: (204, {}, b"")) as (server, follower):
        drain(follower)
    (post,) = server.posts
    assert urlsplit(post.path).path == "/api/v2/write"
    assert parse_qs(urlsplit(post.path).query) == {
        "org": ["my org"],
        "bucket": ["b&c"],
        "precision": ["ns"],
    }
    assert post.headers["Authorization"] == "Token s3cret"
    assert post.body.splitlines()[1] == (
        b"drying,dryer=batch,rig=tray,run=tray-1,site=lab "
        b"elapsed_s=1.0,mass_g=99.999 1800000001000000000"
    )


@pytest.mark.parametrize("status", [400, 422])
def test_where_one_bad_line_sinks_its_batch_the_others_still_arrive(tmp_path, status):
    def answer(_, body):
        return error(status, "bad line") if b"elapsed_s=3.0" in body else (204, {}, b"")

    with newer_version(tmp_path, answer) as (server, follower):
        drain(follower)
        assert follower.refusals == [(RUN.id, 1, "bad line")]
    taken = b"\n".join(post.body for post in server.posts if post.status == 204)
    assert [s for s in range(10) if f"elapsed_s={s}.0".encode() not in taken] == [3]


@pytest.mark.parametrize(
    ("reply", "words", "wait_s"),
    [
        (error(401, "token s3cret is unknown"), "401 token *** is unknown. Check", 0),
        (error(404, "bucket not found"), "bucket and org", 0),
        (error(429, "over quota", **{"Retry-After": 30}), "429", 30),
        (error(503, "busy", **{"Retry-After": 7}), "503", 7),
        (error(400, "org name is required"), "refuses every write", 0),
        ((200, {}, b"<html>a login page</html>"), "Check that the url is InfluxDB's", 0),
        ((302, {"Location": "/login"}, b""), "302", 0),
    ],
)
def test_a_reply_that_blames_no_line_holds_them_all(tmp_path, reply, words, wait_s):
    with newer_version(tmp_path, lambda *_: reply) as (_, follower):
        with pytest.raises(Unavailable) as raised:
            drain(follower)
        assert (follower.backlog(), follower.refusals) == (10, [])
    assert words in str(raised.value)
    assert raised.value.retry_after_s == wait_s


def test_a_damaged_row_is_set_aside_and_let_go_at_a_resend(tmp_path, influxd):
    with following(tmp_path, influxd.url) as (runs, follower):
        samples = a_batch(RUN, range(3)).samples
        samples[1] = samples[1]._replace(fields='{"mass_g":9\x009')
        runs.write(Batch({RUN.id: RUN}, samples))
        drain(follower)
        assert follower.refusals[0][:2] == (RUN.id, 1)
        follower.resend(RUN.id)
        drain(follower)
        drain(follower)
        assert follower.refusals == []
    assert seconds_in(influxd) == [0, 2]
    (event,) = influxd.query("SELECT text FROM event")
    assert f"1 line of {RUN.id}" in event["text"] and "damaged" in event["text"]
