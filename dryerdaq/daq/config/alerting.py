"""Limits and alert routes, resolved against the rigs and instruments."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from dryerdaq.daq.config.events import ANALYSIS_KINDS, DAEMON_KINDS, QUIET_KINDS
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.config.schema import AlertSection, LimitSection
from dryerdaq.daq.config.secrets import Secret, secret_in
from dryerdaq.drivers.catalog import Instrument
from dryerdaq.errors import InputError, suggest
from dryerdaq.units import conversion, parse_quantity


@dataclass(frozen=True, slots=True)
class Limit:
    """Bounds on an instrument's channel or on a rig's field, in that one's `unit`."""

    owner: str
    name: str
    on_channel: bool
    unit: str
    above: float
    below: float
    hysteresis: float
    hold_s: float


@dataclass(frozen=True)
class Route:
    """One receiver of alerts, and which events it wants."""

    url: Secret
    rigs: list[str] | None = None
    kinds: list[str] | None = None

    def wants(self, kind: str, rig: str | None) -> bool:
        """An event of no rig concerns the whole daemon, and so every rig's receiver."""
        if rig is not None and self.rigs is not None and rig not in self.rigs:
            return False
        return kind not in QUIET_KINDS if self.kinds is None else kind in self.kinds


def resolve_route(
    where: str, section: AlertSection, rigs: Mapping[str, Rig], config: Path
) -> Route:
    url = secret_in(section, "url", where, config)
    if url is None:
        raise InputError(f"{where}: it has no receiver. Add url, url_file or url_env.")
    own_kinds = [kind for rig in rigs.values() for kind in rig.kind.events]
    kinds = list(dict.fromkeys([*ANALYSIS_KINDS, *own_kinds, *DAEMON_KINDS]))
    for key, names, known in (("rigs", section.rigs, list(rigs)), ("kinds", section.kinds, kinds)):
        if unknown := [name for name in names or () if name not in known]:
            cure = suggest(unknown[0], known)
            raise InputError(f"{where}.{key}: {unknown[0]!r} is not known. {cure}")
    return Route(url, section.rigs, section.kinds)


def resolve_limit(
    where: str,
    section: LimitSection,
    rigs: Mapping[str, Rig],
    instruments: Mapping[str, Instrument],
) -> Limit:
    targets = _targets(rigs, instruments)
    if section.on not in targets:
        raise InputError(
            f"{where}.on: {section.on!r} is neither INSTRUMENT.CHANNEL nor RIG.FIELD. "
            f"{suggest(section.on, targets)}"
        )
    name, on_channel, unit = targets[section.on]

    def bound(key: str, absent: float) -> float:
        typed = getattr(section, key)
        try:
            if typed is None:
                return absent
            if key == "hysteresis" and _is_temperature(unit):
                return parse_quantity(typed, "delta_degC") * conversion("degC", unit).scale
            is_ratio = unit == "kg/kg" and not isinstance(typed, str)
            return parse_quantity(typed, "" if is_ratio else unit)
        except InputError as error:
            raise InputError(f"{where}.{key}: {error}") from None

    above, below = bound("above", math.inf), bound("below", -math.inf)
    hysteresis = bound("hysteresis", 0.0)
    if section.above is None and section.below is None:
        raise InputError(f"{where}: it has no bound. Add above or below.")
    if below >= above:
        raise InputError(f"{where}: every value would break it. Make below less than above.")
    if not 0 <= hysteresis < (above - below) / 2:
        raise InputError(f"{where}.hysteresis: keep it from 0 to half the allowed range.")
    owner = section.on.partition(".")[0]
    return Limit(owner, name, on_channel, unit, above, below, hysteresis, section.hold)


def _targets(
    rigs: Mapping[str, Rig], instruments: Mapping[str, Instrument]
) -> dict[str, tuple[str, bool, str]]:
    """All that a limit can be on: its field or channel, whether it is a channel, and its unit."""
    targets = {}
    for rig in rigs.values():
        fields = [
            (result.name, result.name, result.unit)
            for result in rig.kind.results
            if not result.text
        ]
        fields += [(role.name, role.field, role.measure.unit) for role in rig.kind.roles]
        fields += [(wired.role, wired.field, wired.unit) for wired in rig.inputs]
        for name, field, unit in fields:
            targets[f"{rig.name}.{field}"] = (field, False, unit)
            targets.setdefault(f"{rig.name}.{name}", (field, False, unit))
    for instrument in instruments.values():
        for name, channel in instrument.channels.items():
            targets[f"{instrument.name}.{name}"] = (name, True, channel.unit)
    return targets


def _is_temperature(unit: str) -> bool:
    try:
        conversion("degC", unit)
    except InputError:
        return False
    return True
