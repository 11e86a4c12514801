"""The rigs of config/*.toml, and their analyses fed straight from a simulator."""

import dataclasses
import tomllib
from pathlib import Path

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.config.schema import RigSection
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.drivers.simulated.dryers import simulate_dryer

CONFIG = Path(__file__).parents[2] / "config"


def start(kind, **typed):
    """A fresh analysis, with settings as they are typed in a config."""
    return dryer_kind(kind).start(parse_settings(dryer_kind(kind), typed))


def example_rig(kind, seed=0, **changes):
    """The example's analysis, simulated dryer and input roles. A change to None deletes a key."""
    (rig,) = tomllib.loads((CONFIG / f"{kind}.toml").read_text("utf-8"))["rig"].values()
    roles = list(rig.pop("inputs"))
    changes |= dict.fromkeys(RigSection.model_fields)
    typed = {key: value for key, value in (rig | changes).items() if value is not None}
    settings = dataclasses.asdict(parse_settings(dryer_kind(kind), typed))
    return start(kind, **typed), simulate_dryer(kind, settings, seed), roles


def play(analysis, dryer, roles, times):
    """Feed a sample at each time, up to a stop rule. Returns the events."""
    events = []
    for elapsed_s in times:
        values = {role: dryer.measure(role, elapsed_s) for role in roles}
        events += analysis.update(float(elapsed_s), values)
        if events and events[-1].kind == "stop_rule":
            break
    return events
