"""A load cell's calibration, from an empty pan and a known weight."""

import dataclasses
import queue
import shutil
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import monotonic
from typing import Any

import tomlkit

from dryerdaq.daq.config.load import Config, load_config
from dryerdaq.daq.encodings import decode
from dryerdaq.daq.service.simulation import wired_buses
from dryerdaq.drivers.clock import Clock
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.bus import Bus
from dryerdaq.drivers.readings import Quality, Reading
from dryerdaq.errors import DryerdaqError, InputError

_READINGS, _LEAST_READINGS = 9, 3
_ENOUGH_S = 10.0  # after which the least will do, for a slow board
_PATIENCE_S = 60.0  # enough for a board that sends every 10 s
_POLL_S = 0.25
_MOST_UNREST = 0.02  # of the known weight: beyond it the slope is not worth having


@dataclass(frozen=True)
class Level:
    """What a channel reads while its load stays the same."""

    value: float
    unrest: float
    """How far it scattered or drifted meanwhile."""


@dataclass(frozen=True)
class Calibration:
    empty: Level
    loaded: Level
    grams: float

    def __post_init__(self) -> None:
        span = abs(self.loaded.value - self.empty.value)
        unrest = max(self.empty.unrest, self.loaded.unrest)
        if unrest >= _MOST_UNREST * span:
            raise DryerdaqError(
                f"the weight moved the reading from {self.empty.value:g} to {self.loaded.value:g}"
                f", and it wandered by {unrest:.3g}. Check that the pan touches nothing, stop the "
                "fan, let it settle, or use a heavier weight."
            )

    @property
    def unrest_g(self) -> float:
        grams_a_count = self.grams / abs(self.loaded.value - self.empty.value)
        return max(self.empty.unrest, self.loaded.unrest) * grams_a_count

    def table(self) -> dict[str, Any]:
        pairs = ((self.empty.value, 0.0), (self.loaded.value, self.grams))
        return {"table": [[_short(number) for number in pair] for pair in pairs], "unit": "g"}


def _short(number: float) -> float:
    number = float(f"{number:.10g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


@contextmanager
def weighing(config: Config, instrument: Instrument, channel: str) -> Iterator[Callable[[], Level]]:
    """Gives a function that takes the channel's level, before any calibration.

    The port stays open throughout, as a board that restarts may tare itself.
    """
    often = instrument.config.model_copy(update={"poll": min(instrument.config.poll, _POLL_S)})
    raw = Instrument(instrument.name, often, instrument.protocol, uncalibrated=channel)
    heard: queue.SimpleQueue[Reading | None] = queue.SimpleQueue()
    alone = dataclasses.replace(config, instruments={raw.name: raw})
    with wired_buses(alone, lambda rig: 0.0) as buses:
        ((name, (link, _)),) = buses.items()
        bus = Bus(name, link, [raw], Clock(), lambda _, at, news: heard.put(news.get(channel)))
        patience_s = max(_PATIENCE_S, (link.timeout or 0) * (_LEAST_READINGS + 1))
        bus.start()
        try:
            _values(heard, 1, patience_s)  # before anyone is asked to do anything
            yield lambda: _level(heard, patience_s)
        finally:
            bus.stop()


def _level(heard: "queue.SimpleQueue[Reading | None]", patience_s: float) -> Level:
    while not heard.empty():
        heard.get()
    # The first may have been measured, or averaged, while the load was still changing.
    values = _values(heard, _READINGS + 1, patience_s)[1:]
    middle, half = median(values), max(len(values) // 2, _LEAST_READINGS)
    drift = abs(median(values[:half]) - median(values[-half:]))
    return Level(middle, max(drift, median(abs(value - middle) for value in values)))


def _values(
    heard: "queue.SimpleQueue[Reading | None]", most: int, patience_s: float
) -> list[float]:
    values: list[float] = []
    started, silences, reason = monotonic(), 0, "too few came"
    while len(values) < most:
        elapsed = monotonic() - started
        if elapsed > _ENOUGH_S and len(values) > _LEAST_READINGS:
            break
        if elapsed > patience_s or silences > _READINGS:
            raise DryerdaqError(f"there are no values to calibrate with: {reason}.")
        with suppress(queue.Empty):
            if reading := heard.get(timeout=_POLL_S):
                values += [] if reading.value is None else [reading.value]
                silences = silences + 1 if reading.quality is Quality.NO_ANSWER else 0
                reason = reading.reason or reason
    return values


def config_lines(config: Config, instrument: str, channel: str, found: Calibration) -> str:
    typed = config.document["instrument"][instrument].get("channel", {}).get(channel, {})
    keys = _inline({**typed, "calibration": found.table()}).as_string()
    header, key = (
        tomlkit.key(parts).as_string()
        for parts in (["instrument", instrument], ["channel", channel])
    )
    return f"[{header}]\n{key} = {keys}"


def write(config: Config, instrument: str, channel: str, found: Calibration) -> str | None:
    """Put it in the config file, with its comments kept. Returns the rig that was given a mass."""
    path = config.path.resolve()
    document: Any = tomlkit.parse(_text(path))
    table = document["instrument"][instrument]
    if channel in table.get("channel", {}):
        table["channel"][channel]["calibration"] = _inline(found.table())
    else:
        table[tomlkit.key(["channel", channel])] = _inline({"calibration": found.table()})
    rig = next(iter(config.rigs.values())) if len(config.rigs) == 1 else None
    source = (instrument, channel)
    if rig and any(w.role == "mass" or (w.instrument, w.channel) == source for w in rig.inputs):
        rig = None
    if rig and "mass" in rig.kind.role:
        table = document["rig"][rig.name]
        if "inputs" in table:
            table["inputs"]["mass"] = f"{instrument}.{channel}"
        else:
            table[tomlkit.key(["inputs", "mass"])] = f"{instrument}.{channel}"
    _replace(path, tomlkit.dumps(document))
    return rig.name if rig and "mass" in rig.kind.role else None


def _text(path: Path) -> str:
    text = decode(path.read_bytes(), str(path))
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise InputError(f"{path}: it is not plain TOML. Paste the lines above into it.") from None
    return text


def _replace(path: Path, text: str) -> None:
    """Only by a config that loads, and at one stroke."""
    new = path.with_name(f".{path.name}.new")
    try:
        new.write_bytes(text.encode())
        shutil.copymode(path, new)
        try:
            load_config(new)
        except InputError as error:
            cause = str(error).removeprefix(f"{new}: ")
            raise InputError(f"{path} is left as it was, since with those lines {cause}") from None
        new.replace(path)
    finally:
        new.unlink(missing_ok=True)


def _inline(keys: dict[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update({k: _inline(v) if isinstance(v, dict) else v for k, v in keys.items()})
    return table
