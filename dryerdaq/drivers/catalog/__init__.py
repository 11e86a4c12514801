"""From a driver's name to an instrument."""

from collections.abc import Sequence
from pathlib import Path

from dryerdaq.drivers.catalog.profile import find_profiles, load_profile
from dryerdaq.drivers.chain import CONVERSION_KEYS
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocol import Protocol
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.drivers.protocols.modbus import Modbus
from dryerdaq.errors import InputError, suggest

__all__ = ["Instrument", "build_instrument"]

_COMMON_KEYS = frozenset({"bus", "driver", "poll", "simulated", "channel"})


def build_instrument(
    name: str, config: InstrumentConfig, profile_dirs: Sequence[Path] = ()
) -> Instrument:
    """Check `config` against its driver, and plan its polls. Nothing is opened."""
    try:
        return Instrument(name, config, _protocol(config, profile_dirs))
    except InputError as error:
        raise InputError(f"instrument.{name}.{error}") from None


def _protocol(config: InstrumentConfig, profile_dirs: Sequence[Path]) -> Protocol:
    if kind := PROTOCOLS.get(config.driver):
        _check_keys(config, kind.keys, kind.channel_keys)
        return kind(config)
    profiles = find_profiles(profile_dirs)
    if config.driver not in profiles:
        raise InputError(
            f"driver: there is no driver or profile {config.driver!r}. "
            f"{suggest(config.driver, [*PROTOCOLS, *profiles])}"
        )
    _check_keys(config, Modbus.keys, frozenset({"input"}))
    try:
        profile = load_profile(profiles[config.driver])
    except InputError as error:
        raise InputError(f"driver: {error}") from None
    return profile.protocol(config)


def _check_keys(
    config: InstrumentConfig, keys: frozenset[str], per_channel: frozenset[str]
) -> None:
    """A key that the driver would ignore is a mistake, and may be a wrong number later."""
    tables = [("", config.model_fields_set, _COMMON_KEYS | keys)]
    tables += [
        (f"channel.{name}.", channel.model_fields_set, CONVERSION_KEYS | per_channel)
        for name, channel in config.channel.items()
    ]
    for prefix, given, allowed in tables:
        for key in sorted(given - allowed):
            cure = f"Remove it; it takes {', '.join(sorted(allowed))}."
            if key in ("scale", "offset", "unit"):
                cure = "To correct its values, use calibration = { gain = 1.0, offset = 0.0 }."
            raise InputError(f"{prefix}{key}: the {config.driver} driver has no such key. {cure}")
