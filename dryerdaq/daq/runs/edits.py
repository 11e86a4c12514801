"""What an edit of the config means for a run that is open.

A run keeps its own settings, schedule and site. It follows the config's inputs, instruments and
limits, since a probe that was replaced must still be logged.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dryerdaq.daq.config.document import beside, flattened, read_document
from dryerdaq.daq.config.load import Config
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.store.records import RunRecord, from_json, to_json

Keys = dict[str, Any]

_OF_THE_LINK = ("bus", "port", "poll", "max_registers", "max_gap")
"""Keys that say how a value is fetched. Any other may change the value itself."""
_PROSE = ("title", "kind", "source", "notes", "confirmed")
_LONGEST_VALUE = 80


@dataclass(frozen=True, slots=True)
class Edit:
    key: str
    message: str
    alters_values: bool = False
    """The run's values before and after it cannot be compared."""


def config_behind(config: Config, rig: Rig) -> Keys:
    """All of the config that touches a run of `rig`. The run stores it, to compare at a restart."""
    typed, sources, reading = config.document, {}, {}
    for wired in rig.inputs:
        sources[wired.role] = source = f"{wired.instrument}.{wired.channel}"
        keys = reading[wired.role] = _instrument_keys(source, typed["instrument"])
        instrument = config.instruments[wired.instrument].config
        if instrument.bus:
            keys[f"bus.{instrument.bus}.port"] = config.buses[instrument.bus].place
        name = f"profiles/{instrument.driver}.toml"
        if (path := beside(config.path, name)).is_file():
            profile = flattened(read_document(path))
            keys |= {f"{name}: {key}": v for key, v in profile.items() if key not in _PROSE}
    limits: dict[str, list[Keys]] = {}
    for limit in typed.get("limit", ()):
        if limit["on"] in sources.values() or limit["on"].startswith(f"{rig.name}."):
            bounds = {key: value for key, value in limit.items() if key != "on"}
            limits.setdefault(f"limit on {limit['on']}", []).append(bounds)
    behind = {
        "site": config.site,
        "schedule": [[stage.every_s, stage.for_s] for stage in rig.schedule],
        "stop_at_equilibrium": rig.stop_at_equilibrium,
        "settings": rig.settings,
        "inputs": sources,
        "reading": reading,
        "limits": limits,
    }
    as_stored: Keys = from_json(to_json(behind))
    return as_stored


def edits(run: RunRecord, rig: Rig, now: Keys) -> Iterator[Edit]:
    """Each way in which `now` differs from the config that the run last saw."""
    before = run.wiring.get("config") or _implied(run, now)
    for key in _differing(before["settings"], now["settings"]):
        if not _same_setting(rig, key, run.settings, now["settings"]):
            yield _setting(rig, key, run.settings.get(key), now["settings"].get(key))
    if now["schedule"] not in (before["schedule"], run.schedule):
        key = f"rig.{rig.name}.schedule"
        yield Edit(key, f"{key} changed. This run keeps its own; the next run follows the new one.")
    if rig.stop_at_equilibrium != before.get("stop_at_equilibrium", False):
        key = f"rig.{rig.name}.stop_at_equilibrium"
        yield Edit(key, f"{key} is {_text(rig.stop_at_equilibrium)}. It applies from now.")
    if now["site"] not in (before["site"], run.site):
        yield Edit("site", f"site changed to {now['site']}. This run keeps {run.site}.")
    for key in _differing(before["limits"], now["limits"]):
        yield Edit(key, f"The {_change(key, before['limits'], now['limits'])} It applies from now.")
    yield from _inputs(rig, before["inputs"], now["inputs"])
    yield from _reading(before, now)


def _inputs(rig: Rig, before: Keys, now: Keys) -> Iterator[Edit]:
    for role in _differing(before, now):
        done = _mixed([role])
        if role not in now:
            done = f"From now, {role} is no longer recorded."
        elif role not in before:
            done = f"From now, {role} is recorded too."
        prefix = f"rig.{rig.name}.inputs."
        yield Edit(prefix + role, f"{prefix}{_change(role, before, now)} {done}", True)


def _reading(before: Keys, now: Keys) -> Iterator[Edit]:
    roles: dict[tuple[str, str], list[str]] = {}
    for role, keys in now["reading"].items():
        if before["inputs"].get(role) == now["inputs"][role]:
            for key in _differing(old := before["reading"][role], keys):
                roles.setdefault((key, _change(key, old, keys)), []).append(role)
    for (key, change), touched in roles.items():
        if key.rpartition(".")[2] in _OF_THE_LINK:
            yield Edit(key, f"{change} It applies from now.")
        else:
            yield Edit(key, f"{change} {_mixed(touched)}", True)


def _mixed(roles: list[str]) -> str:
    return (
        f"The run goes on, and reads {', '.join(roles)} the new way. Earlier values stay as they "
        "were read, so results that span the change may be wrong."
    )


def _setting(rig: Rig, key: str, own: Any, new: Any) -> Edit:
    name = f"rig.{rig.name}.{key}"
    return Edit(
        name,
        f"{name} is {_text(new)} in the config, but this run keeps its own: {_text(own)}. To "
        f'apply it to the whole run, use `dryerdaq correct {rig.name} "{key}={_typed(new)}"`.',
    )


def _same_setting(rig: Rig, key: str, *typed: Mapping[str, Any]) -> bool:
    """Whether they differ in their unit at most."""
    one, other = (getattr(parse_settings(rig.kind, each), key) for each in typed)
    numbers = isinstance(one, float) and isinstance(other, float)
    return math.isclose(one, other) if numbers else bool(one == other)


def _instrument_keys(source: str, instruments: Mapping[str, Keys]) -> Keys:
    """Those of the instrument, of one channel, and of channels that it names (a cold junction)."""
    name, _, channel = source.partition(".")
    table = instruments[name]
    channels, needed = table.get("channel", {}), [channel]
    for each in needed:
        named = flattened(channels.get(each, {})).values()
        needed += [other for other in channels if other in named and other not in needed]
    used = {each: channels[each] for each in needed if each in channels}
    return flattened({"instrument": {name: table | {"channel": used}}})


def _implied(run: RunRecord, now: Keys) -> Keys:
    """For a run from 0.1.0, which stored less. What it did not store is taken as unchanged."""
    inputs, reading = run.wiring.get("inputs", {}), {}
    for role, source in inputs.items():
        keys = now["reading"].get(role, {})
        unknown = {key: value for key, value in keys.items() if not key.startswith("instrument.")}
        reading[role] = unknown | _instrument_keys(source, run.wiring["instruments"])
    own = {"site": run.site, "schedule": run.schedule, "settings": run.settings}
    return now | own | {"inputs": inputs, "reading": reading}


def _differing(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [key for key in {**before, **now} if before.get(key) != now.get(key)]


def _change(key: str, before: Keys, now: Keys) -> str:
    return f"{key} changed from {_text(before.get(key))} to {_text(now.get(key))}."


def _typed(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_typed(each)}" for name, each in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_typed, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _text(value: Any) -> str:
    text = _typed(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
