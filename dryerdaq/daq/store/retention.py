"""Drops old runs, whole, but never one that a follower still needs.

An imported run is as old as its import.
"""

from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.runs import Runs

_EVERYTHING = 2**62


def drop_some(feed: Feed, ended_before_ns: int) -> bool:
    """Delete a little of what has expired, so that ticks never wait long. True if more is left."""
    sent = {table: feed.slowest(table) for table in ("samples", "events")}
    limits = {table: _EVERYTHING if at is None else at for table, at in sent.items()}
    with feed.database.connected() as db:
        expired = db.execute(
            """
            SELECT id FROM runs
            WHERE ended_by IS NOT NULL AND NOT recomputing AND started_ns + ended_s * 1e9 < :before
              AND coalesce(json_extract(wiring, '$.imported.at_ns'), 0) < :before
              AND id NOT IN (SELECT run FROM resends)
              AND id NOT IN (SELECT run FROM refused WHERE run IS NOT NULL)
              AND coalesce((SELECT id FROM samples
                            WHERE run_key = (SELECT run_key FROM templates WHERE run = runs.id)
                            ORDER BY elapsed_s DESC LIMIT 1), 0) <= :samples
              AND NOT EXISTS (SELECT 1 FROM events WHERE run = runs.id AND id > :events)
            LIMIT 1
            """,
            {"before": ended_before_ns, **limits},
        ).fetchone()
        if expired:
            Runs(feed.database).delete_some(expired[0])
    return expired is not None
