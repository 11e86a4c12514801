"""A rig, resolved: its kind of dryer, its schedule, and which channel feeds which field."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import DryerKind, Stage
from dryerdaq.daq.config.schema import RigSection
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.drivers.catalog import Instrument
from dryerdaq.drivers.readings import Channel
from dryerdaq.errors import InputError, suggest
from dryerdaq.units import Conversion, conversion

_RESERVED = ("time", "elapsed_s", "site", "rig", "run", "gaps", "dryer", "settings")
_SUFFIXES = {"degC": "c", "°C": "c", "degF": "f", "°F": "f", "%": "pct", "%RH": "pct"}


@dataclass(frozen=True, slots=True)
class Input:
    """A channel that a rig records, as `field` and in `unit`."""

    role: str
    field: str
    unit: str
    instrument: str
    channel: str
    convert: Conversion
    poll_s: float
    stable_field: str | None
    """For a balance: the field that keeps its stable flag, as 1 or 0."""
    streams: bool = False
    on_off: bool = False
    prompted: bool = False


@dataclass(frozen=True)
class Rig:
    name: str
    kind: DryerKind
    settings: Mapping[str, Any]
    """As typed, units and all, since that is how a run stores them."""
    schedule: tuple[Stage, ...]
    autostart: bool
    inputs: tuple[Input, ...]
    stop_at_equilibrium: bool = False
    weigh_schedule: tuple[Stage, ...] = ()
    """When a load that is weighed by hand is due."""

    def warnings(self) -> list[str]:
        """What is allowed but probably not meant."""
        found = []
        shortest = min(stage.every_s for stage in self.schedule)
        for wired in self.inputs:
            key = f"rig.{self.name}.inputs.{wired.role}"
            near = get_close_matches(wired.role, self.kind.role, n=1, cutoff=0.8)
            if near and wired.role not in self.kind.role:
                found.append(f"{key} is no role, so it is only logged. Did you mean {near[0]!r}?")
            if wired.poll_s > shortest and (wired.prompted or not wired.streams):
                found.append(
                    f"{key} is polled every {wired.poll_s:g} s but sampled every {shortest:g} s, "
                    f"so some samples will lack it. Shorten instrument.{wired.instrument}.poll."
                )
        return found


def resolve_rig(name: str, section: RigSection, instruments: Mapping[str, Instrument]) -> Rig:
    try:
        kind = dryer_kind(section.dryer)
    except InputError as error:
        raise InputError(f"rig.{name}.dryer: {error}") from None
    settings = dict(section.model_extra or {})
    keys = [*RigSection.model_fields, *kind.setting]
    if unknown := next((key for key in settings if key not in keys), None):
        cure = f"Move it under [rig.{name}.inputs]." if unknown in kind.role else None
        raise InputError(f"rig.{name}.{unknown}: no such key. {cure or suggest(unknown, keys)}")
    inputs: list[Input] = []
    for role, reference in section.inputs.items():
        try:
            instrument, channel = find_channel(reference, instruments)
            inputs.append(_input(role, instrument, channel, kind, inputs))
            _inherit_reference(role, instrument.channels[channel], kind, settings)
        except InputError as error:
            raise InputError(f"rig.{name}.inputs.{role}: {error}") from None
    parse_settings(kind, settings, f"rig.{name}.")
    if section.stop_at_equilibrium and "period" not in kind.result:
        raise InputError(
            f"rig.{name}.stop_at_equilibrium: a {kind.name} dryer has none. Remove it."
        )
    stages = tuple(Stage(stage.every, stage.length) for stage in section.schedule or ())
    by_hand = tuple(Stage(stage.every, stage.length) for stage in section.weigh_schedule or ())
    return Rig(
        name,
        kind,
        settings,
        stages or kind.schedule,
        section.autostart,
        tuple(inputs),
        stop_at_equilibrium=section.stop_at_equilibrium,
        weigh_schedule=by_hand,
    )


def find_channel(reference: str, instruments: Mapping[str, Instrument]) -> tuple[Instrument, str]:
    name, _, channel = reference.partition(".")
    if name in instruments and channel in instruments[name].channels:
        return instruments[name], channel
    known = [f"{each.name}.{channel}" for each in instruments.values() for channel in each.channels]
    raise InputError(f"{reference!r} is no instrument's channel. {suggest(reference, known)}")


def _input(
    role: str, instrument: Instrument, channel: str, kind: DryerKind, earlier: list[Input]
) -> Input:
    unit = instrument.channels[channel].unit
    if role in kind.role:
        field, recorded_unit = kind.role[role].field, kind.role[role].measure.unit
    else:
        field, recorded_unit = _logged_field(role, unit, kind), unit
    if any(field in (other.field, other.stable_field) for other in earlier):
        raise InputError(f"another input is already recorded as {field}. Rename this one.")
    try:
        convert = conversion(unit, recorded_unit)
    except InputError:
        raise InputError(
            f"{instrument.name}.{channel} is in {unit or 'plain numbers'}, but {role} needs a "
            f"unit like {recorded_unit}. Name another channel, or correct this one's unit."
        ) from None
    stable_field = f"{role}_stable" if "tare" in instrument.commands else None
    return Input(
        role, field, recorded_unit, instrument.name, channel, convert, instrument.config.poll,
        stable_field, instrument.protocol.streams, instrument.channels[channel].on_off,
        instrument.protocol.prompted,
    )  # fmt: skip


def _logged_field(name: str, unit: str, kind: DryerKind) -> str:
    """The field of an input that plays no role: its name, then its unit."""
    if not re.fullmatch(r"[^\W\d_]\w{0,39}", name):
        raise InputError("use up to 40 letters, digits and _ for a name, a letter first.")
    suffix = _SUFFIXES.get(unit) or re.sub(r"\W+", "_", unit.lower()).strip("_")
    field = name if not suffix or name.endswith(f"_{suffix}") else f"{name}_{suffix}"
    taken = (*_RESERVED, *(role.field for role in kind.roles), *(r.name for r in kind.results))
    if field in taken:
        raise InputError(f"the field {field} has a meaning of its own. Choose another name.")
    return field


def _inherit_reference(
    role: str, channel: Channel, kind: DryerKind, settings: dict[str, Any]
) -> None:
    """A channel that says whether its pressure is gauge or absolute says so for the rig."""
    key = f"{role}_reference"
    if channel.reference is None or key not in kind.setting:
        return
    if settings.setdefault(key, channel.reference) != channel.reference:
        raise InputError(
            f"the channel is {channel.reference}, but {key} says {settings[key]}. Correct one."
        )
