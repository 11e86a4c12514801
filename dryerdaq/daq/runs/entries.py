"""Values entered by hand, as a run's events tell of them, and when the next weighing is due."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.model import Event
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.runs.results import is_dated
from dryerdaq.daq.runs.schedule import Schedule
from dryerdaq.daq.store.records import EventRecord, RunRecord
from dryerdaq.daq.times import duration_text, iso_text
from dryerdaq.errors import InputError, suggest
from dryerdaq.units import parse_quantity

_ENTERED = "Entered by hand: "
_RECENT_WEIGHINGS = 4  # their three intervals give a pace that one odd wait does not sway

Roles = Mapping[str, tuple[str, str]]
"""For each role, its field and that field's unit."""


@dataclass(frozen=True, slots=True)
class Entry:
    """What one `record` added to a run."""

    number: int
    """Counted from 1, in the order of entry."""
    at_s: float
    fields: tuple[str, ...]
    text: str
    """As typed, like "mass = 52 g"."""
    struck: bool = False

    def made(self, now_s: float | None = None) -> Event:
        """`now_s` is given for one that was entered after its time."""
        details: dict[str, Any] = {"entry": self.number, "fields": ",".join(self.fields)}
        details |= {} if now_s is None else {"late": 1}
        raised_s = max(self.at_s, now_s or 0.0)
        return Event("record", self.at_s, raised_s, f"{_ENTERED}{self.text}.", details)

    def struck_out(self, now_s: float) -> Event:
        message = f"Struck out entry {self.number}, {self.text} at {duration_text(self.at_s)}."
        return Event("struck", self.at_s, max(self.at_s, now_s), message, {"entry": self.number})

    def as_json(self, run: RunRecord) -> dict[str, Any]:
        moment = iso_text(run.time_ns(self.at_s)) if is_dated(run) else None
        when = {"at_s": self.at_s, "time": moment}
        return {"entry": self.number, **when, "text": self.text, "struck": self.struck}


def entries_in(run: RunRecord, events: Iterable[EventRecord]) -> tuple[Entry, ...]:
    entries: dict[int, Entry] = {}
    struck = set()
    for event in events:
        if event.kind == "struck":
            struck.add(event.details["entry"])
        elif event.kind == "record":
            text = event.message.removeprefix(_ENTERED).removesuffix(".")
            fields = event.details.get("fields", "").split(",")
            if "fields" not in event.details:  # 0.1.0 named only the roles, in its message
                roles = roles_of(run.dryer, None)
                fields = [roles[name][0] for name in re.findall(r"(\w+) = ", text) if name in roles]
            number = event.details.get("entry", len(entries) + 1)
            entries[number] = Entry(number, event.at_s or 0.0, tuple(fields), text)
    return tuple(replace(entries[each], struck=each in struck) for each in sorted(entries))


def next_entry(
    earlier: Sequence[Entry], at_s: float, fields: Iterable[str], typed: Mapping[str, Any]
) -> Entry:
    text = ", ".join(f"{role} = {value}" for role, value in typed.items())
    return Entry(earlier[-1].number + 1 if earlier else 1, at_s, tuple(fields), text)


def roles_of(dryer: str, rig: Rig | None) -> Roles:
    """Those of a kind of dryer, and the inputs that a rig only logs."""
    logged = {wired.role: (wired.field, wired.unit) for wired in (rig.inputs if rig else ())}
    own = [role for role in dryer_kind(dryer).roles if not role.from_polls]
    return logged | {role.name: (role.field, role.measure.unit) for role in own}


def by_field(typed: Mapping[str, Any], roles: Roles, rig: str) -> dict[str, float]:
    if not typed:
        raise InputError("there is nothing to record. Write it like 'mass=174.2 g'.")
    entered = {}
    for role, value in typed.items():
        if role not in roles:
            raise InputError(f"{rig} has no role {role[:60]!r}. {suggest(role, roles)}")
        field, unit = roles[role]
        try:
            entered[field] = float(f"{parse_quantity(value, unit):.12g}")
        except InputError as error:
            raise InputError(f"{role}: {error}") from None
    return entered


def weighing_times(rig: Rig, sampling: Schedule, entries: Iterable[Entry]) -> dict[str, Any] | None:
    """When the load was last weighed by hand, and when it is due. None if it needs no weighing."""
    wired = {each.role for each in rig.inputs}
    is_wanted = "mass" in (rig.kind.role if rig.weigh_schedule else rig.kind.needs_one_of)
    if not is_wanted or wired & {"mass", "moisture"}:
        return None
    is_scheduled = bool(rig.weigh_schedule or not wired)
    field = rig.kind.role["mass"].field
    times = sorted(each.at_s for each in entries if field in each.fields and not each.struck)
    due_s: float | None = None
    if not times:
        can_do_without = wired & set(rig.kind.needs_one_of) and not is_scheduled
        due_s = None if can_do_without else 0.0
    elif is_scheduled:
        due_s = _next_on(
            Schedule(rig.weigh_schedule) if rig.weigh_schedule else sampling, times[-1]
        )
    elif len(times) > 1:
        due_s = times[-1] + median(b - a for a, b in pairwise(times[-_RECENT_WEIGHINGS:]))
    return {
        "last_s": times[-1] if times else None,
        "due_s": due_s,
        "scheduled": is_scheduled,
    }


def _next_on(schedule: Schedule, weighed_s: float) -> float | None:
    """A weighing counts for the tick nearest to it, so one made a little early is not due again."""
    if (tick := schedule.tick_after(weighed_s)) is None:
        return None
    as_far_back = weighed_s - (tick - weighed_s)
    is_nearest = schedule.ticks_until(as_far_back) == schedule.ticks_until(weighed_s)
    return schedule.tick_after(tick) if is_nearest else tick
