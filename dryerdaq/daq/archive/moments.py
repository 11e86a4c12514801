"""A moment of a run as a person types it: ISO 8601, a clock time, or a time into the run."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from dryerdaq.daq.times import duration_text
from dryerdaq.errors import InputError
from dryerdaq.units import parse_quantity

_LONGEST = 60
_DATED = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d")
_CLOCK = re.compile(r"(\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?) ?(?:([AP])\.?M\.?)?(Z|[-+][\d:]+)?")
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+) ?")
# A clock time a little ahead is a slip or a fast watch, and must not be taken for yesterday's.
_LOOK_BACK = timedelta(hours=23)


def is_time_into_run(typed: str) -> bool:
    text = _tidy(typed)
    return bool(re.fullmatch(f"(?:{_PART.pattern})+", text.lower())) and not _DATED.match(
        text.upper()
    )


def elapsed_at(typed: str, zones: str, started_ns: int, end_s: float, is_open: bool) -> float:
    """Seconds into a run that has lasted `end_s`. A time with no zone is in one of `zones`."""
    zone = first_known(zones)
    start = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=started_ns // 1000)
    end = start + timedelta(seconds=end_s)
    text = _tidy(typed).upper()
    try:
        if is_time_into_run(typed):
            meant = {
                sum(parse_quantity(f"{n} {unit}", "s") for n, unit in _PART.findall(text.lower()))
            }
        else:
            moments = _dated(text, zone) if _DATED.match(text) else _by_clock(text, zone, end)
            meant = {(moment - start).total_seconds() for moment in moments}
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{typed[:_LONGEST]!r} is not a time. Write a clock time like 09:30, a time into the "
            "run like '45 min', or a date and time like 2026-12-21T09:30:00Z."
        ) from None
    if _CLOCK.fullmatch(text) and not is_open and end - start > _LOOK_BACK:
        raise InputError(f"the run lasted {duration_text(end_s)}, so give the date with {typed}.")
    within = [seconds for seconds in meant if 0 <= seconds <= end_s]
    if len(within) > 1:
        raise InputError(
            f"the clocks went back, so {typed} came twice in this run. Add its offset, like +01:00."
        )
    if not within:
        first, last = (f"{each.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}" for each in (start, end))
        raise InputError(
            f"{typed} is outside the run, which began at {first} and "
            f"{'has now reached' if is_open else 'ended at'} {last}. Give a time between the two, "
            f"or one into the run, from '0 min' to '{duration_text(int(end_s))}'."
        )
    return round(within[0], 6)


def first_known(zones: str) -> tzinfo | None:
    """Of names and offsets, as in "Europe/Berlin +01:00". None is this computer's own zone."""
    for name in zones.split():
        with suppress(ValueError, LookupError, OSError):
            return time.fromisoformat(f"00:00{name}").tzinfo if name[0] in "+-" else ZoneInfo(name)
    if zones.strip():
        raise InputError(f"zone: {zones[:_LONGEST]!r} is not known. Give an offset, like +01:00.")
    return None


def _tidy(typed: str) -> str:
    return " ".join(typed.split()) if len(typed) <= _LONGEST else ""


def _dated(text: str, zone: tzinfo | None) -> list[datetime]:
    return _readings(datetime.fromisoformat(re.sub(r" (?=\d:)", " 0", text)), zone)


def _by_clock(text: str, zone: tzinfo | None, end: datetime) -> list[datetime]:
    """When the clock last read so before `end`."""
    if not (match := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour, half = int(match[1]), match[3]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "P")
    clock = time.fromisoformat(f"{hour:02}:{match[2]}{match[4] or ''}")
    today = end.astimezone(clock.tzinfo or zone).date()
    days = (datetime.combine(day, clock) for day in (today, today - timedelta(days=1)))
    return [each for day in days for each in _readings(day, zone) if end - each < _LOOK_BACK]


def _readings(moment: datetime, zone: tzinfo | None) -> list[datetime]:
    """A local time has two meanings in the hour that clocks repeat, and none in one they skip."""
    if moment.tzinfo:
        return [moment]
    both = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [each for each in both if each.astimezone(zone).replace(tzinfo=None) == moment]
