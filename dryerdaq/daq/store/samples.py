"""How a sample lies in the store: compressed against an earlier sample of its run.

Samples of a run share their field names, and many values or their first digits. So the text of
every few samples is kept as a *template*, and zlib takes that as its preset dictionary. The text
comes back byte for byte, whatever its fields, and zlib's checksums show any damage.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from dryerdaq.daq.store.records import SampleRecord

SELECT = "SELECT id, run, elapsed_s, time_ns, template, packed FROM sample_rows"
"""Gives the rows that `unpacked` takes."""

OF_RUN = "run_key = (SELECT run_key FROM templates WHERE run = :run LIMIT 1)"
"""A condition on `samples` or `sample_rows`. The key spares each row the text of the run's id."""

DAMAGED = ""
"""The `fields` of a sample that cannot be unpacked. It is not JSON, so every reader notices."""

_SAMPLES_A_TEMPLATE = 32  # 16 and 64 both take more room
_WINDOW_BITS, _MEMORY_LEVEL = 14, 4  # ample for a drum's sample, and quicker to set up than more


class _Template(NamedTuple):
    id: int
    run_key: int
    text: bytes
    uses: int


def last_id(db: sqlite3.Connection) -> int:
    """The last that was given out, even if its sample is gone.

    AUTOINCREMENT would write one more page at every commit. So its table only gets an id that
    is no longer among the samples.
    """
    query = """
        SELECT max(coalesce((SELECT max(id) FROM samples), 0),
                   coalesce((SELECT seq FROM sqlite_sequence WHERE name = 'samples'), 0))
    """
    last: int = db.execute(query).fetchone()[0]
    return last


def delete_some(db: sqlite3.Connection, run_id: str, most: int) -> bool:
    """False once the run has no sample left."""
    last = last_id(db)
    db.execute("DELETE FROM sqlite_sequence WHERE name = 'samples'")
    db.execute("INSERT INTO sqlite_sequence VALUES ('samples', ?)", (last,))
    some = f"SELECT id FROM samples WHERE {OF_RUN} LIMIT {most}"
    if db.execute(f"DELETE FROM samples WHERE id IN ({some})", {"run": run_id}).rowcount:
        return True
    db.execute("DELETE FROM templates WHERE run = ?", (run_id,))
    return False


def add(db: sqlite3.Connection, samples: Sequence[SampleRecord], *, replace: bool = False) -> None:
    """A commit that reports a failure may still have reached the disk, so a repeat is ignored."""
    if samples:
        add_with_ids(db, enumerate(samples, last_id(db) + 1), replace=replace)


def add_with_ids(
    db: sqlite3.Connection,
    samples: Iterable[tuple[int, SampleRecord]],
    *,
    replace: bool = False,
) -> None:
    templates: dict[str, _Template] = {}
    rows = []
    for row_id, sample in samples:
        text = _text(sample)
        template = templates.get(sample.run) or _last_template(db, sample.run)
        if template is None or template.uses >= _SAMPLES_A_TEMPLATE:
            template = _new_template(db, sample.run, text)
        number, run_key, dictionary, uses = template
        templates[sample.run] = _Template(number, run_key, dictionary, uses + 1)
        packed = _packed(text, dictionary)
        rows.append((row_id, run_key, sample.elapsed_s, sample.time_ns, number, uses + 1, packed))
    verb = "REPLACE" if replace else "IGNORE"
    db.executemany(f"INSERT OR {verb} INTO samples VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def replace_estimate(db: sqlite3.Connection, run_id: str, elapsed_s: float, estimate: str) -> None:
    where = {"run": run_id, "at": elapsed_s}
    row = db.execute(f"{SELECT} WHERE {OF_RUN} AND elapsed_s = :at", where).fetchone()
    sample = row and unpacked(row)
    if sample and sample.fields != DAMAGED and sample.estimate != estimate:
        packed = _packed(_text(sample._replace(estimate=estimate)), _dictionary(row[4]))
        db.execute("UPDATE samples SET packed = ? WHERE id = ?", (packed, row[0]))


def unpacked(row: Sequence[Any]) -> SampleRecord:
    _, run, elapsed_s, time_ns, template, packed = row
    try:
        text = packed  # in a store of format 1
        if template is not None:
            unpacker = zlib.decompressobj(zdict=_dictionary(template))
            text = unpacker.decompress(packed)
            if not unpacker.eof:
                raise zlib.error("cut short")
        fields, estimate, gaps = text.decode().split("\n")
    except (zlib.error, ValueError, TypeError, AttributeError):
        return SampleRecord(run, elapsed_s, time_ns, DAMAGED, "{}", None)
    return SampleRecord(run, elapsed_s, time_ns, fields, estimate, gaps or None)


def _text(sample: SampleRecord) -> bytes:
    return f"{sample.fields}\n{sample.estimate}\n{sample.gaps or ''}".encode()


def _packed(text: bytes, dictionary: bytes) -> bytes:
    packer = zlib.compressobj(wbits=_WINDOW_BITS, memLevel=_MEMORY_LEVEL, zdict=dictionary)
    return packer.compress(text) + packer.flush()


@lru_cache(maxsize=256)
def _dictionary(template: bytes) -> bytes:
    return zlib.decompress(template)


def _last_template(db: sqlite3.Connection, run_id: str) -> _Template | None:
    """Asked of the store each time, as a remembered one might have been rolled back."""
    query = f"""
        SELECT templates.id, samples.run_key, text, nth
        FROM samples JOIN templates ON templates.id = template
        WHERE samples.{OF_RUN} ORDER BY elapsed_s DESC LIMIT 1
    """
    row = db.execute(query, {"run": run_id}).fetchone()
    try:
        return _Template(row[0], row[1], _dictionary(row[2]), row[3]) if row else None
    except (zlib.error, TypeError):  # new samples must not rest on a damaged one
        return None


def _new_template(db: sqlite3.Connection, run_id: str, text: bytes) -> _Template:
    """A run's key is the id of its first template."""
    query = """
        SELECT coalesce((SELECT max(id) FROM templates), 0) + 1,
               (SELECT run_key FROM templates WHERE run = ? LIMIT 1)
    """
    number, run_key = db.execute(query, (run_id,)).fetchone()
    row = (number, run_id, run_key or number, zlib.compress(text))
    db.execute("INSERT INTO templates VALUES (?, ?, ?, ?)", row)
    return _Template(number, run_key or number, text, 0)
