"""Line protocol. Every number is a float and all else a string, so no field changes its type."""

from collections.abc import Mapping
from typing import Any

from dryerdaq.daq.store.records import EventRecord, RunRecord, SampleRecord, from_json

_CONTROLS = dict.fromkeys([*range(32), 127], " ")
# A tag cannot hold a line break, and the versions disagree on a backslash.
_IN_A_KEY = str.maketrans(
    {**dict.fromkeys(_CONTROLS, r"\ "), "\\": "/", " ": r"\ ", ",": r"\,", "=": r"\="}
)
_IN_A_STRING = str.maketrans({**_CONTROLS, "\\": "\\\\", '"': r"\""})
_TAGS_AND_TIME = ("site", "rig", "run", "dryer", "kind", "time")


def series(measurement: str, **tags: str | None) -> str:
    pairs = [f"{key}={tag.translate(_IN_A_KEY)}" for key, tag in sorted(tags.items()) if tag]
    return ",".join([measurement, *pairs])


def as_stored(tag: str) -> str:
    """A tag's value as InfluxDB has it."""
    return tag.translate({**_CONTROLS, ord("\\"): "/"})


def field_set(fields: Mapping[str, Any]) -> str:
    return ",".join(
        f"{key.translate(_IN_A_KEY)}={_value(value)}"
        for key, value in fields.items()
        if value is not None and key not in _TAGS_AND_TIME
    )


def _value(value: Any) -> str:
    if isinstance(value, int | float):
        return repr(float(value))
    return f'"{str(value).translate(_IN_A_STRING)}"'


def sample_series(run: RunRecord) -> str:
    return series("drying", site=run.site, rig=run.rig, run=run.id, dryer=run.dryer)


def sample_line(series_key: str, sample: SampleRecord, simulated: bool) -> str:
    line = f"{series_key} elapsed_s={sample.elapsed_s!r}"
    line += _more_fields(sample.fields) + _more_fields(sample.estimate)
    if sample.gaps:
        gaps = "; ".join(f"{field}: {why}" for field, why in from_json(sample.gaps).items())
        line += f",gaps={_value(gaps)}"
    return f"{line}{',simulated=1.0' * simulated} {sample.time_ns}"


def _more_fields(stored: str) -> str:
    """A stored JSON object as further fields of a line, each after a comma.

    Our keys are plain words, so nearly always only the punctuation differs. Changing that alone
    is ten times faster than parsing every number and printing it again.
    """
    inside = f",{stored[1:-1]},"
    if (
        len(stored) <= len("{}")
        or "\\" in stored
        or "null" in stored
        or ',",' in inside
        or ':":' in stored
    ):
        fields = field_set(from_json(stored))
        return fields and f",{fields}"
    return inside[:-1].replace(',"', ",").replace('":', "=")


def event_line(site: str, row_id: int, event: EventRecord) -> str:
    key = series("event", site=site, rig=event.rig, run=event.run, kind=event.kind)
    times = {"at_s": event.at_s, "raised_s": event.raised_s}
    fields = {**event.details, **times, "text": event.message, "id": event.uid}
    # Two events of a kind at one moment would be one point, so each moves by its id, under 1 ms.
    return f"{key} {field_set(fields)} {event.time_ns + row_id % 1_000_000}"


def health_line(site: str, time_ns: int, fields: Mapping[str, Any]) -> str:
    return f"{series('daemon', site=site)} {field_set(fields)} {time_ns}"
