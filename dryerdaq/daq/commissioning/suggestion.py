"""A config for what a survey has seen. Each guess in it is marked CHECK."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.commissioning.survey import Seen, Survey
from dryerdaq.daq.config.rigs import resolve_rig
from dryerdaq.daq.config.schema import RigSection
from dryerdaq.daq.present.terminal import printable
from dryerdaq.drivers.catalog import build_instrument
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.errors import InputError

_CLOCK = re.compile(
    r"(^|_)(time|timestamp|ts|millis|ms|uptime|uptimesec|elapsed|seq)(_(m?s|min))?$"
)
_COUNTS = re.compile(r"(^|_)(raw|counts?|hx711|reading)(_|$)")
_LEAST_COUNTS = 20_000  # a whole number this large is an HX711's counts sooner than grams
_UNITS_BY_NAME = {
    "degF": re.compile(r"(temp.*_|temp|(^|_)t_)f$|fahrenheit"),
    "kg": re.compile(r"(^|_)kg$"),
    "%": re.compile(r"hum|(^|_)(rh|h)[0-9_]*$"),
    "degC": re.compile(r"temp|dew|probe|ds18|thermo|(^|_)t[0-9_]*$"),
    "g": re.compile(r"weight|mass|(^|_)(load|net|scale|w)[0-9_]*$"),
}
_MASSES, _TEMPERATURES = ("g", "kg", "mg", "lb", "oz"), ("degC", "degF", "K")
# The units that a role can have, and the words that pick one of several such channels.
_ROLES = {
    "mass": (_MASSES, "net|weight|mass"),
    "product_temperature": (_TEMPERATURES, "product|core|food|sample"),
    "wet_bulb": (_TEMPERATURES, "wet"),
    "air_temperature": (_TEMPERATURES, "air|dry|chamber"),
    "humidity": (("%",), "hum|rh|^h$"),
}
_ALSO_IF_ALONE = ("mass", "air_temperature")
_NOT_OF_THE_DRYER = re.compile("ambient|room|outside|outlet|dew|index|set|target|tare|gross|cpu")


@dataclass
class Suggested:
    name: str
    seen: Seen
    unit: str
    note: str = ""
    counts: bool = False

    @property
    def keys(self) -> dict[str, str]:
        keys = {"topic": self.seen.topic, "key": self.seen.key, "unit": self.unit}
        return {key: value for key, value in keys.items() if value is not None}

    def line(self) -> str:
        keys = ", ".join(assignments(self.keys))
        old = "" if self.seen.live else ", retained: only a new message will count"
        note = f"{self.seen.last.text}{old}{self.note and '. CHECK: '}{self.note}"
        return f"channel.{self.name} = {{ {keys} }}  # {printable(note)}"


def assignments(keys: Mapping[str, object]) -> list[str]:
    """As lines of TOML."""
    return [f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None]


def _toml(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    # In ASCII, so that the file is the same whatever the shell's encoding.
    return re.sub(r"[^ -~]", lambda found: f"\\U{ord(found[0]):08X}", text)


class Suggestion:
    def __init__(self, survey: Survey, medium: str) -> None:
        self.driver = "line" if medium == "wire" else medium
        self.channels: list[Suggested] = []
        self.keys: dict[str, object] = {}
        self._left_out: list[str] = []
        if survey.terminator != b"\n":
            self.keys["terminator"] = survey.terminator.decode()
        if table := survey.columns():
            layout, columns = table
            names = [(seen and self._add(seen)) or "" for seen in columns]
            self.keys["reply"] = layout.format(*(f"{{{name}}}" for name in names))
            return
        chosen = (medium == "wire" and survey.keyed(repeated=True)) or survey.keyed()
        for seen in survey.keyed():
            if seen not in chosen:
                self._left_out.append(f"{seen.label} came only once, and may be of a banner.")
            elif len(seen.leads) > 1:
                self._left_out.append(f"{seen.label} names several quantities: use `reply`.")
            else:
                self._add(seen)

    def lines(self) -> list[str]:
        """For the instrument's table, after its bus and driver."""
        notes = [f"# Left out: {printable(note)}" for note in self._left_out[:10]]
        return [*assignments(self.keys), *(channel.line() for channel in self.channels), *notes]

    def rig(self, instrument: str) -> list[str]:
        """A batch dryer that records every channel."""
        kind, roles = dryer_kind("batch"), self._roles()
        lines = [
            "[rig.dryer]",
            'dryer = "batch"',
            'schedule = "5 s"' if self.driver != "mqtt" else 'schedule = "30 s"',
            '# dry_mass = "25 g"  # gives the moisture',
            '# area = "0.03 m2"  # with the air\'s temperature and humidity, gives h',
        ]
        for channel in self.channels:
            source = f"{instrument}.{channel.name}"
            if role := roles.get(channel.name):
                lines.append(f'inputs.{role} = "{source}"  # CHECK: its role is guessed')
            elif channel.counts:
                lines.append(f"# For a mass: dryerdaq calibrate {source} --write")
            else:
                free = channel.name not in kind.role and self._can_log(channel)
                lines.append(f'inputs.{channel.name}{"" if free else "_read"} = "{source}"')
        return lines

    def _can_log(self, channel: Suggested) -> bool:
        """Whether its name is not taken, as by a result."""
        channels = {"x": {"key": "x", "unit": channel.unit}}
        config = InstrumentConfig.model_validate({"driver": "line", "bus": "", "channel": channels})
        section = RigSection(dryer="batch", inputs={channel.name: "it.x"})
        try:
            resolve_rig("dryer", section, {"it": build_instrument("it", config)})
        except InputError:
            return False
        return True

    def _roles(self) -> dict[str, str]:
        """By channel. A role is given only where one channel alone fits it."""
        roles: dict[str, str] = {}
        for role, (units, words) in _ROLES.items():
            able = [c.name for c in self.channels if c.unit in units and c.name not in roles]
            able = [name for name in able if not _NOT_OF_THE_DRYER.search(name)]
            named = [name for name in able if re.search(words, name)]
            if len(fitting := named or able * (role in _ALSO_IF_ALONE)) == 1:
                roles[fitting[0]] = role
        return roles

    def _add(self, seen: Seen) -> str | None:
        name = _name(seen, (channel.name for channel in self.channels))
        if _CLOCK.search(name):
            return None
        guess = next((unit for unit, words in _UNITS_BY_NAME.items() if words.search(name)), "")
        whole = re.fullmatch(r"-?[0-9]+", seen.last.text)
        large = whole and abs(seen.last.number or 0) >= _LEAST_COUNTS
        if seen.last.unit:
            channel = Suggested(name, seen, seen.last.unit)
        elif guess in ("g", "") and (_COUNTS.search(name) or (large and guess)):
            channel = Suggested(name, seen, "", "taken for a load cell's counts", counts=True)
        else:
            channel = Suggested(name, seen, guess, "its unit is guessed" if guess else "no unit")
        self.channels.append(channel)
        return name


def _name(seen: Seen, others: Iterable[str]) -> str:
    if seen.key:
        parts = seen.key.removeprefix("StatusSNS.").split(".")[-2:]
    else:
        parts = [p for p in seen.label.split("/") if p not in ("state", "value")][-1:]
    name = re.sub(r"[^a-z0-9]+", "_", " ".join(parts).lower()).strip("_")[:28] or "value"
    name, taken = name if name[0].isalpha() else f"n{name}", set(others)
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(each for each in (name, *numbered) if each not in taken)
