"""Gets batches of lines into InfluxDB, and keeps the account of those that it does not take."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dryerdaq.daq.forward.delivery import Answer, Delivery, Verdict
from dryerdaq.daq.forward.influx.lines import health_line
from dryerdaq.daq.forward.influx.replies import cause_of
from dryerdaq.daq.forward.influx.server import Server
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, EventRecord
from dryerdaq.daq.store.runs import Runs

log = logging.getLogger(__name__)

DAMAGED = "The store's row for each is damaged. Restore a backup to read it."
_TOO_OLD = (
    "They are older than its retention policy allows. The store still has the samples and events, "
    "and `dryerdaq resend RUN` sends them again."
)
_MOST_RUNS_NAMED = 5


class Line(NamedTuple):
    time_ns: int
    text: str
    run: str | None

    @classmethod
    def of(cls, run: str | None, text: str) -> "Line":
        stamp = text.rpartition(" ")[2]
        return cls(int(stamp) if stamp.isdecimal() else 0, text, run)


class Writer:
    """A line that a cure could save is set aside in the store. Any other is told and let go."""

    def __init__(self, server: Server, site: str, feed: Feed, told: Callable[[], None]) -> None:
        self.refusals: list[tuple[str | None, int, str]] = []
        """For each run and cause of the lines set aside: how many, and the reason."""
        self.lines_let_go = 0
        self._server, self._site, self._feed, self._told = server, site, feed, told
        self._under_way: tuple[Delivery[Line], Callable[[], None]] | None = None
        self._too_old_ns = -1
        self._untold: dict[str, Counter[str | None]] = defaultdict(Counter)
        self._told_of: set[tuple[str, str | None]] = set()
        self.count_refusals()

    def write(self, lines: Sequence[Line], then: Callable[[], None]) -> None:
        """Call `then` once each line is dealt with. After an error, `finish` goes on from there."""
        self._too_old_ns = -1
        in_order = sorted(lines, key=lambda line: line.time_ns)
        self._under_way = Delivery(in_order, self._send, self._witness), then
        self.finish()

    def finish(self) -> None:
        if self._under_way is None:
            return
        delivery, then = self._under_way
        given_up = delivery.finish()
        refused = [
            (line.run, line.text, answer.reason)
            for line, answer in given_up
            if answer.verdict is not Verdict.EXPIRED
        ]
        if refused:
            self._feed.set_aside(refused)
        then()
        self._under_way = None
        for line, answer in given_up:
            if answer.verdict is Verdict.EXPIRED:
                self.let_go(line.run, _TOO_OLD)
        if refused:
            self.count_refusals()

    def count_refusals(self) -> None:
        with self._feed.database.lock:  # so that an older count cannot replace a newer
            causes: dict[tuple[str | None, str], tuple[str | None, int, str]] = {}
            for run, count, reason in self._feed.refusals():
                _, before, first = causes.get((run, cause_of(reason)), (run, 0, reason))
                causes[run, cause_of(reason)] = run, before + count, first
            self.refusals = list(causes.values())

    def let_go(self, run: str | None, why: str) -> None:
        self.lines_let_go += 1
        if (why, run) not in self._told_of:
            self._untold[why][run] += 1

    def tell_what_was_let_go(self) -> None:
        """Once for a run, as one whose clock is wrong would be told again at every batch."""
        for why, runs in list(self._untold.items()):
            named = [
                f"{count} line{'s' * (count > 1)} of {run or 'no run'}"
                for run, count in runs.most_common(_MOST_RUNS_NAMED)
            ]
            if len(runs) > len(named):
                named.append(f"lines of {len(runs) - len(named)} more runs")
            self.tell(f"InfluxDB will not get {', '.join(named)}. {why}")
            self._told_of.update((why, run) for run in self._untold.pop(why))
            self._feed.save()

    def tell(self, message: str) -> None:
        event = EventRecord("influxdb", time.time_ns(), message)
        Runs(self._feed.database).write(Batch(events=[event]))
        log.warning("%s", message)
        self._told()

    def _send(self, lines: Sequence[Line]) -> Answer:
        # Where one old line voids its request, all that are older need not be asked about.
        if lines[-1].time_ns <= self._too_old_ns:
            return Answer(Verdict.EXPIRED, dropped=len(lines))
        answer = self._server.write([line.text for line in lines])
        if answer.verdict is Verdict.EXPIRED and len(lines) == 1:
            self._too_old_ns = lines[0].time_ns
        return answer

    def _witness(self, _failures: int) -> Answer:
        answer = self._server.write([health_line(self._site, time.time_ns(), {"write_check": 1.0})])
        if answer.verdict in (Verdict.REFUSED, Verdict.EXPIRED):
            return Answer(
                answer.verdict, f"it refuses every write: {answer.reason}. Check the url."
            )
        return answer
