import resource
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dryerdaq.daq.runs.results import find_run, listed, run_table, stored_runs
from dryerdaq.daq.store import journal as journal_module
from dryerdaq.daq.store import schema
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.journal import Journal
from dryerdaq.daq.store.opening import writable_runs
from dryerdaq.daq.store.records import Batch, EventRecord, SampleRecord, StoreError, to_json
from dryerdaq.daq.store.retention import drop_some
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.store.samples import DAMAGED
from tests.support.inprocess import START_S, TRAY, a_batch, a_run, a_store, daemon_on
from tests.support.system import dryerdaq


@pytest.fixture
def runs(tmp_path):
    with closing(a_store(tmp_path)) as database:
        yield Runs(database)


@pytest.fixture
def format_1(tmp_path):
    """A config whose store is frozen in the first format, as every later release must open it."""
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data" / "dryerdaq.db")) as store:
        store.executescript(Path(__file__).with_name("format-1.sql").read_text())
    (tmp_path / "dryerdaq.toml").write_text(TRAY)
    return tmp_path / "dryerdaq.toml"


def assert_whole(config):
    with stored_runs(config) as runs:
        table = run_table(runs, find_run(runs, "Apples"))
        assert [(row.elapsed_s, row.values, row.gaps) for row in table.rows()] == [
            (0, {"mass_g": 228.9}, {}),
            (180, {}, {"mass_g": "overload"}),
            (360, {"mass_g": 225.0}, {}),
        ]
        assert list(table.rows())[-1].estimate == {"drying_rate_g_min": 0.65}
        assert table.settings == {"dry_mass": "24.6 g"}
        assert [event["message"] for event in table.events] == ["Door opened"]
        assert table.summary()["samples"] == 3


def test_the_first_format_opens_whole(format_1):
    assert_whole(format_1)


def test_the_first_format_is_whole_after_its_migration(format_1):
    with writable_runs(format_1.parent / "data") as runs:
        assert runs.database.rows("PRAGMA user_version") == [(schema.FORMAT,)]
    assert_whole(format_1)


@pytest.mark.parametrize("command", [["serve"], ["runs", "--config"]])
def test_a_newer_store_is_refused_untouched(format_1, command):
    path = format_1.parent / "data" / "dryerdaq.db"
    with closing(sqlite3.connect(path)) as store:
        store.executescript("PRAGMA journal_mode = WAL; PRAGMA user_version = 99")
    before = path.read_bytes()
    done = dryerdaq(*command, format_1)
    assert done.returncode == 2
    assert "a newer dryerdaq wrote this store (format 99" in done.stderr
    assert path.read_bytes() == before


def test_a_closed_store_can_be_exported_from_a_disk_that_takes_nothing(format_1):
    with closing(sqlite3.connect(format_1.parent / "data" / "dryerdaq.db")) as store:
        store.execute("PRAGMA journal_mode = WAL")
    no_room = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (0, 0))
    done = dryerdaq("export", "latest", "--config", format_1, preexec_fn=no_room)
    assert (done.stderr, len(done.stdout.splitlines())) == ("", 4)


TEXTS = st.text(st.characters(exclude_categories=["Cs"]))
VALUES = st.dictionaries(TEXTS, st.floats(allow_nan=False) | st.integers(0, 2**53) | TEXTS)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from("ab"), VALUES, VALUES, VALUES), max_size=40))
def test_any_sample_comes_back_byte_for_byte(tmp_path_factory, made):
    samples = [
        SampleRecord(run, at / 7, at, to_json(a), to_json(b), to_json(gaps) if gaps else None)
        for at, (run, a, b, gaps) in enumerate(made * 3)
    ]
    with closing(a_store(tmp_path_factory.mktemp("store"))) as database:
        for third in range(3):
            Runs(database).write(Batch(samples=samples[third * len(made) :][: len(made)]))
        assert Feed(database).samples(0, 1000)[1] == samples
        assert list(Runs(database).samples("a")) == [each for each in samples if each.run == "a"]


def test_a_flipped_bit_never_passes_for_another_number(runs):
    run = a_run()
    runs.write(a_batch(run, range(2)))
    sound = runs.sample_at(run.id, 1)
    ((packed,),) = runs.database.rows("SELECT packed FROM samples WHERE id = 2")
    runs.database.rows("PRAGMA synchronous = OFF")
    seen = set()
    for bit in range(8 * len(packed)):
        flipped = (int.from_bytes(packed) ^ 1 << bit).to_bytes(len(packed))
        runs.database.rows("UPDATE samples SET packed = ? WHERE id = 2", (flipped,))
        seen.add(runs.sample_at(run.id, 1).fields)
    assert seen - {sound.fields} == {DAMAGED}


def test_commits_are_synced(runs):
    assert runs.database.rows("PRAGMA synchronous") == [(2,)]
    assert runs.database.rows("PRAGMA journal_mode") == [("wal",)]


def test_a_full_store_holds_samples_up_to_a_limit_and_counts_the_rest(runs, monkeypatch):
    monkeypatch.setattr(journal_module, "MOST_HELD", 500)
    shouted = []
    journal = Journal(runs, Feed(runs.database), shouted.append)
    runs.database.rows("PRAGMA max_page_count = 1")
    for sample in a_batch(a_run(), range(520)).samples:
        journal.add_sample(sample)
    journal.add_event(EventRecord("period", 0, "with its sample or not at all"))
    for _ in range(3):
        journal.commit(insist=True)
    assert "disk is full" in journal.failure
    assert len(shouted) == 1
    assert runs.database.rows("SELECT count(*) FROM events") == [(0,)]

    runs.database.rows("PRAGMA max_page_count = 100000")
    journal.commit(insist=True)
    assert (journal.failure, runs.extent("tray-1")) == (None, (500, 499))
    assert "and 20 were lost" in runs.database.rows("SELECT message FROM events")[-1][0]


def test_a_sample_put_among_others_or_over_one_is_followed_like_a_new_one(runs):
    run, feed = a_run(labels={"pretreatment": "blanched, 90 °C"}), Feed(runs.database)
    runs.write(a_batch(run, range(4)))
    journal = Journal(runs, feed, pytest.fail)
    late = a_batch(run, [1.5, 3], lambda _: {"mass_g": 52.0}).samples
    for sample in late:
        journal.put_sample(sample)
    journal.commit()
    assert [sample.elapsed_s for sample in runs.samples(run.id)] == [0, 1, 1.5, 2, 3]
    assert runs.sample_at(run.id, 3) == late[1]
    assert feed.samples(4, 10)[1] == late
    assert runs.get(run.id) == run


def test_deleting_a_run_spares_the_others_and_raises_no_old_alarm(runs):
    def alarm(state, run):
        return EventRecord("instrument", 0, state, {"state": state}, run=run, alarm="balance")

    for name, state in (("kept", "raised"), ("gone", "cleared")):
        run = a_run(name, ended_s=1200.0, ended_by="stopped")
        runs.add_finished(run, a_batch(run, range(1200)).samples, [alarm(state, name)])
    runs.delete("gone")
    assert [(run.id, runs.extent(run.id)[0]) for run in runs.all()] == [("kept", 1200)]
    assert (runs.extent("gone")[0], runs.events("gone"), runs.raised_alarms()) == (0, [], {})
    runs.write(next_run := a_batch(a_run("next"), [0]))
    assert Feed(runs.database).samples(2400, 10) == (2401, next_run.samples)


def test_an_import_cut_short_is_never_listed_and_is_swept_at_the_next_start(tmp_path):
    def cut_short(run):
        yield from a_batch(run, range(1200)).samples
        raise KeyboardInterrupt

    with daemon_on(tmp_path, "[rig.tray]\ndryer = 'batch'") as daemon:
        run = a_run(ended_s=1.0, ended_by="stopped")
        with pytest.raises(KeyboardInterrupt):
            daemon.runs.add_finished(run, cut_short(run), [])
        assert (listed(daemon.runs), daemon.runs.extent(run.id)[0]) == ([], 1000)
    with daemon_on(tmp_path, "[rig.tray]\ndryer = 'batch'") as daemon:
        for _ in range(3):
            daemon.keep_house()
        assert (daemon.runs.all(), daemon.runs.extent(run.id)[0]) == ([], 0)


def test_a_deletion_with_no_daemon_is_not_taken_for_a_loss(format_1):
    with writable_runs(format_1.parent / "data") as runs:
        runs.delete(find_run(runs, "Apples").id)
    with daemon_on(format_1.parent, "[rig.tray]\ndryer = 'batch'") as daemon:
        assert (daemon.runs.all(), daemon.recorder.journal.recent_loss()) == ([], [])


def overwrite_a_page(path, table="samples"):
    with closing(sqlite3.connect(path)) as store:
        blob = {"samples": "packed", "templates": "text"}[table]
        rows = store.execute(f"SELECT {blob} FROM {table} ORDER BY id").fetchall()
        (size,) = store.execute("PRAGMA page_size").fetchone()
    content = bytearray(path.read_bytes())
    page = content.index(rows[len(rows) // 2][0]) // size * size
    content[page : page + size] = b"\xff" * size
    path.write_bytes(content)


def overwrite_some_templates(path):
    overwrite_a_page(path, "templates")


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 4096 * 9 // 10 * 4096])


@pytest.mark.parametrize(
    ("damage", "least"),
    [(overwrite_a_page, 4900), (overwrite_some_templates, 3000), (cut_short, 4000)],
)
def test_a_damaged_store_is_rescued_and_logging_goes_on(runs, damage, least):
    run, database = a_run(), runs.database
    runs.write(a_batch(run, range(5000)))
    feed = Feed(database)
    feed.enrol("influx-", {"influx-x:samples": 5000})
    journal = Journal(runs, feed, pytest.fail)
    database.close()
    damage(database.path)
    damaged = database.path.read_bytes()

    with pytest.raises(StoreError, match="damaged"):
        list(runs.samples(run.id))
    journal.add_sample(a_batch(run, [5000]).samples[0])
    journal.commit()

    rescued = list(runs.samples(run.id))
    assert least < len(rescued) < 5001
    assert set(rescued) <= set(a_batch(run, range(5001)).samples)
    assert database.rows("PRAGMA integrity_check") == [("ok",)]
    assert [sample.elapsed_s for sample in feed.samples(5000, 10)[1]] == [5000]
    assert next(database.path.parent.glob("*.damaged-*[0-9]")).read_bytes() == damaged


def test_retention_drops_only_old_finished_runs_that_every_follower_has(runs):
    feed = Feed(runs.database)

    def kept():
        while drop_some(feed, (START_S + 86400) * 10**9):
            pass
        return [run.id for run in runs.all()]

    ended = {"ended_s": 10.0, "ended_by": "stopped"}
    for run in (
        a_run("old", **ended),
        a_run("open"),
        a_run("new", ended_s=1e6, ended_by="stopped"),
        a_run("imported", **ended, wiring={"imported": {"at_ns": (START_S + 10**6) * 10**9}}),
    ):
        runs.write(a_batch(run, range(3000)))
    everything = ["old", "open", "new", "imported"]

    feed.enrol("influx-", {"influx-x:samples": 2999})
    assert kept() == everything
    feed.positions["influx-x:samples"] = 12000
    feed.set_aside([("old", "a line", "a reason")])
    assert kept() == everything
    feed.request_resend("old")
    assert kept() == everything
    feed.advance_resend(feed.next_resend()[0], None)
    runs.write(Batch(events=[EventRecord("period", 0, "unsent", run="old")]))
    feed.enrol("alert-", {"alert-x:events": 0})
    assert kept() == everything
    feed.positions["alert-x:events"] = 1
    assert kept() == everything[1:]
    assert runs.database.rows("SELECT count(*) FROM samples") == [(9000,)]
