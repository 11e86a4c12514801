"""For each driver, the least config that reads it."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path

from dryerdaq.drivers.catalog import Instrument, build_instrument
from dryerdaq.drivers.catalog.profile import find_profiles
from dryerdaq.drivers.config import FILES, InstrumentConfig
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.errors import InputError, suggest


def needed_keys(driver: str) -> Sequence[str]:
    return PROTOCOLS[driver].example if driver in PROTOCOLS else ()


def driver_names(profile_dirs: Sequence[Path] = ()) -> list[str]:
    return list(dict.fromkeys([*PROTOCOLS, *find_profiles(profile_dirs)]))


def example_config(driver: str, port: str) -> str:
    keys = [f'driver = "{driver}"', *needed_keys(driver)]
    if port.startswith(FILES):
        return "\n".join(["[instrument.device]", *keys])
    bus = ["[bus.line]", f"port = {json.dumps(port)}", ""]
    return "\n".join([*bus, "[instrument.device]", 'bus = "line"', *keys])


def example_instrument(driver: str, profile_dirs: Sequence[Path] = ()) -> Instrument:
    if driver not in (names := driver_names(profile_dirs)):
        raise InputError(f"there is no driver or profile {driver!r}. {suggest(driver, names)}")
    keys = tomllib.loads("\n".join(needed_keys(driver)))
    config = InstrumentConfig(bus=None if driver == "file" else "line", driver=driver, **keys)
    try:
        return build_instrument("device", config, profile_dirs)
    except InputError as error:  # a user's profile, which names its own file
        raise InputError(str(error).removeprefix("instrument.device.driver: ")) from None
