"""Numbers found by their key: after a label, in a key=value pair, or at a path in JSON."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dryerdaq.drivers.channel_config import ChannelConfig, required
from dryerdaq.drivers.protocol import GarbledError
from dryerdaq.drivers.readings import Reading, Readings, fault

SCALING_KEYS = frozenset({"invalid", "scale", "offset", "unit"})
DIGITS = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
NO_NUMBER = r"-?(?i:nan|inf|ovf|null|none)\b"
CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]")

_AS_IN_A_CONFIG = (
    "g", "kg", "mg", "lb", "oz", "%", "Pa", "hPa", "kPa", "mbar", "bar", "psi", "m/s", "rpm", "Hz",
    "V", "mV", "A", "mA", "W", "kW", "Wh", "kWh", "K", "s", "ms", "min", "mm", "cm", "m", "N",
    "ppm", "lux",
)  # fmt: skip
# How sketches spell units, and how a config does.
UNITS = {
    **{unit: unit for unit in _AS_IN_A_CONFIG},
    **{sign + scale: f"deg{scale}" for sign in ("", *"°º*'", "deg", "° ") for scale in "CF"},
    "℃": "degC", "℉": "degF", "%RH": "%", "RH": "%", "Kg": "kg", "KG": "kg", "lbs": "lb",
    "gr": "g", "gram": "g", "grams": "g", "lx": "lux",
}  # fmt: skip
UNIT = "|".join(map(re.escape, sorted(UNITS, key=len, reverse=True)))
_ALIKE = ({"degC", "degF"}, {"g", "kg", "mg", "lb", "oz"})

_BETWEEN = re.compile(r"""(?:[ \t"':=]|[(\[]([^()\[\]]{0,20})[)\]])*""")
# Nothing may touch a number but its unit or a separator: else it was cut off, or is a date.
_VALUE = re.compile(
    rf"((?:[-+] *)?(?>{DIGITS}))"
    rf"(?: ?({UNIT})(?!\w| *[:=])|(?=(?i:{UNIT})(?!\w| *[:=])"
    r"""|[ \t,;|&%°º*"')\]}<>#!]|[./:](?![0-9])|$))"""
)
_DECIMAL_COMMA = re.compile(r"[-+]? *[0-9]+,[0-9]+(?!\w*\s*[:=])")
_MORE_LABEL = re.compile(r"[-+]?[0-9]+\s*(?:[(\[][^()\[\]]*[)\]]\s*)?[:=]")
_JSON_START = re.compile(r"""\{\s*(?:["']|[\w.-]+\s*:)|^\s*\[\s*(?=\{)""")
# A string; what needs quotes to become one, even if it is empty; and a comma too many.
_JSON_TOKEN = re.compile(
    r""""(?:[^"\\]|\\.)*+"?|'([^']*+)'|([^\s"'{}\[\]:,]++|(?<=:)\s*+(?=[,}]))|,(?=\s*+[}\]])"""
)


class Field(NamedTuple):
    """What stands after a key."""

    text: str
    number: float | None = None
    unit: str | None = None


def scaled(number: float | None, text: str, channel: ChannelConfig) -> Reading:
    """The reading of a channel whose instrument sent `text`."""
    if number is not None:
        if number in channel.invalid:
            return fault(f"the instrument sent the fault code {number:.10g}")
        if math.isfinite(value := number / (1 / channel.scale) + channel.offset):
            return Reading(value)
    return fault(f"the instrument sent {text[:20]!r} in place of a number")


def with_units(channels: Mapping[str, ChannelConfig], missing: str) -> dict[str, ChannelConfig]:
    """The user's own channels, of which there must be one, and each with its unit."""
    required(channels or None, "channel", missing)
    for name, channel in channels.items():
        required(channel.unit, f"channel.{name}.unit", 'unit = "degC", or "" for a plain number')
    return dict(channels)


def field_at(text: str) -> Field:
    """The number with which `text` starts, if it is a whole one."""
    if _DECIMAL_COMMA.match(text) or not (value := _VALUE.match(text)):
        return Field(re.split(r"[\s;]", text, maxsplit=1)[0])
    return Field(value[1], float(value[1].replace(" ", "")), UNITS.get(value[2]))


def lone_field(text: str) -> Field:
    """A text that holds one number, and at most its unit."""
    text = text.strip().strip('"')
    alone = (value := _VALUE.match(text)) and not re.search(r"[0-9]", text[value.end() :])
    return field_at(text) if alone and not CONTROL.search(text) else Field(text)


def json_fields(text: str) -> dict[str, str] | None:
    """The text at each path, or None if `text` holds no JSON. Sketches are forgiven their `nan`,
    bare keys and single quotes, but not a missing end.
    """
    if not (start := _JSON_START.search(text)):
        return None
    quoted = _JSON_TOKEN.sub(_as_json, text[start.start() :].lstrip())
    try:
        return dict(_leaves(json.JSONDecoder(strict=False).raw_decode(quoted)[0], ""))
    except (ValueError, RecursionError):
        raise GarbledError("JSON that is cut short or damaged") from None


def _as_json(token: re.Match[str]) -> str:
    if token.lastindex:
        return json.dumps(token[token.lastindex])
    return "" if token[0] == "," else token[0]


def _leaves(node: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(child, f"{path}.{key}" if path else str(key))
    else:
        yield path, str(node)


class Keys:
    """Reads the channels whose keys a text holds. A channel with no key takes the whole text."""

    def __init__(self, channels: Mapping[str, ChannelConfig]) -> None:
        self._channels = channels
        self._seen_in_unit: set[str] = set()
        # The longest first, so that `Core temperature` is not also taken for `temperature`.
        self._keys = sorted({c.key for c in channels.values() if c.key}, key=len, reverse=True)
        patterns = (
            "(" + r"[ \t]+".join(map(re.escape, key.split())) + r")(?!(?<=\w)\w)"
            for key in self._keys
        )
        self._labels = re.compile(rf"(?:(?<!\w)|(?=\W))(?:{'|'.join(patterns) or '(?!)'})")

    def in_text(self, text: str) -> Readings:
        if self._keys and (fields := json_fields(text)) is not None:
            return self.in_json(fields)
        found: dict[str | None, list[Field]] = {None: [lone_field(text)]}
        for label in self._labels.finditer(text):
            if field := field_after(text, label.end()):
                found.setdefault(self._keys[(label.lastindex or 1) - 1], []).append(field)
        return self._readings(found)

    def in_json(self, fields: Mapping[str, str]) -> Readings:
        found: dict[str | None, list[Field]] = {None: [Field("{...}")]}
        found |= {key: [lone_field(fields[key])] for key in self._keys if key in fields}
        return self._readings(found)

    def _readings(self, found: Mapping[str | None, list[Field]]) -> Readings:
        readings = {}
        for name, channel in self._channels.items():
            fields = found.get(channel.key, [])
            # Many sketches print one label twice, in °C and in °F.
            if field := next((f for f in fields if not _in_another_unit(f, channel)), None):
                self._seen_in_unit.add(name)
                readings[name] = scaled(field.number, field.text, channel)
            elif fields and name not in self._seen_in_unit:
                readings[name] = fault(f"it is sent in {fields[0].unit}: correct `unit`")
        return readings


def field_after(text: str, at: int) -> Field | None:
    """What follows a label that ends `at`. None where it is only a word, as in a banner."""
    between = _BETWEEN.match(text, at)
    assert between
    rest = text[between.end() : between.end() + 80]
    field = field_at(rest)
    if not re.search("[:=]", text[at - 1 : between.end()]):
        if field.number is None:
            return field if re.match(NO_NUMBER, rest) else None
        # `Probe 1 = 34.8`, `DS18B20-2 34.8` and `Weight - 249.4` give no 1, -2 and -249.4.
        hyphen = not between[0] and text[at - 1].isalnum() and "." not in field.text[2:]
        if hyphen or " " in field.text or _MORE_LABEL.match(rest):
            return None
    return field._replace(unit=field.unit or UNITS.get((between[1] or "").strip()))


def _in_another_unit(field: Field, channel: ChannelConfig) -> bool:
    own = UNITS.get(channel.unit or "", channel.unit)
    converted = channel.scale != 1 or channel.offset or channel.calibration
    return not converted and field.unit != own and any({field.unit, own} <= s for s in _ALIKE)
