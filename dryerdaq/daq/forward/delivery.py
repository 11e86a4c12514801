"""The one rule by which lines reach InfluxDB and alerts reach a recipient.

While the receiver is away, everything waits. An item that it will not take is given up only once
the fault is shown to be the item's: the receiver takes another one, the witness, and then refuses
this one again. The caller tells what was given up.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Verdict(Enum):
    TAKEN = auto()
    AWAY = auto()
    """Unreachable or busy, which says nothing about the items."""
    REFUSED = auto()
    """The receiver blames what was sent."""
    FAILED = auto()
    """An error that may be the receiver's own, or may come from what was sent."""
    UNANSWERED = auto()
    """Sent whole, with no answer. It may have arrived."""
    EXPIRED = auto()
    """Too old ever to be taken."""


# Failures in a row, after the witness, that put the blame on an item. A receiver under load fails
# now and then by chance, so one plain error is not enough.
_TO_BLAME = {Verdict.REFUSED: 1, Verdict.UNANSWERED: 1, Verdict.FAILED: 3}


@dataclass(frozen=True, slots=True)
class Answer:
    verdict: Verdict
    reason: str = ""
    dropped: int | None = None
    """How many of the items were not taken, if the receiver counts them."""
    retry_after_s: float = 0.0


def verdict_of_http_error(status: int) -> Verdict:
    if status in (400, 413, 422):
        return Verdict.REFUSED
    return Verdict.AWAY if status in (408, 425, 429, 502, 503, 504) else Verdict.FAILED


class Unavailable(Exception):
    """Nothing more can be delivered just now. Try again later."""

    def __init__(self, reason: str, retry_after_s: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s


@dataclass
class _Part(Generic[Item]):
    items: Sequence[Item]
    failures: Counter[Verdict] = field(default_factory=Counter)
    since_witness: int | None = None
    """Failures since a witness was taken. None until one is."""


class Delivery(Generic[Item]):
    """Some items on their way, the oldest first. A batch that fails is halved to find the cause.

    `witness` sends something else, given how often the suspect has failed; None if it has nothing.
    Where a witness may never come, `most_tries` bounds the tries that end in each verdict.
    """

    def __init__(
        self,
        items: Sequence[Item],
        send: Callable[[Sequence[Item]], Answer],
        witness: Callable[[int], Answer | None],
        most_tries: Mapping[Verdict, int] | None = None,
    ) -> None:
        self._send, self._witness, self._most_tries = send, witness, most_tries or {}
        self._parts = [_Part(items)] if items else []
        self._given_up: list[tuple[Item, Answer]] = []
        self._halving = False
        self._witness_is_due = False

    def finish(self) -> list[tuple[Item, Answer]]:
        """What was given up, and why. After `Unavailable`, a new call goes on where this was."""
        while self._parts:
            part = self._parts[-1]
            if self._witness_is_due:
                self._call_witness(part, "")
            answer = self._send(part.items)
            if answer.verdict is Verdict.AWAY:
                raise Unavailable(answer.reason, answer.retry_after_s)
            if answer.verdict is Verdict.TAKEN:
                self._parts.pop()
            elif answer.verdict is not Verdict.EXPIRED:
                self._failed(part, answer)
            elif answer.dropped or len(part.items) == 1:
                self._give_up(part.items[: answer.dropped], answer)
            else:
                self._halve()
        return self._given_up

    def _failed(self, part: _Part[Item], answer: Answer) -> None:
        verdict = answer.verdict
        part.failures[verdict] += 1
        if part.since_witness is not None:
            part.since_witness += 1
        blamed = (part.since_witness or 0) >= _TO_BLAME[verdict]
        if len(part.items) not in (1, answer.dropped) and (blamed or self._halving):
            self._halve()
        elif blamed or part.failures[verdict] == self._most_tries.get(verdict):
            self._give_up(part.items, answer)
        elif part.since_witness is None:
            self._call_witness(part, answer.reason)

    def _call_witness(self, part: _Part[Item], reason: str) -> None:
        answer = self._witness(part.failures.total()) or Answer(Verdict.FAILED, reason)
        # Under a tight quota the suspect would use up each turn, so then the witness goes first.
        self._witness_is_due = answer.retry_after_s > 0
        if answer.verdict is not Verdict.TAKEN:
            raise Unavailable(answer.reason, answer.retry_after_s)
        part.since_witness = 0

    def _halve(self) -> None:
        """The newer half goes first."""
        items = self._parts.pop().items
        self._parts += [_Part(items[: len(items) // 2]), _Part(items[len(items) // 2 :])]
        self._halving = True

    def _give_up(self, items: Sequence[Item], answer: Answer) -> None:
        self._parts.pop()
        self._given_up += [(item, answer) for item in items]
