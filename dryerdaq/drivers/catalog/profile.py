"""Profiles: the register maps of Modbus devices, one TOML file each."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, StrictInt, ValidationError

from dryerdaq.drivers.channel_config import ChannelConfig, Channels, Section, choose_channels
from dryerdaq.drivers.config import Baud, Framing, InstrumentConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocol import Protocol
from dryerdaq.drivers.protocols.modbus import Modbus
from dryerdaq.errors import InputError, suggest

BUILT_IN = Path(__file__).parents[1] / "profiles"
_MAX_BYTES = 200_000


class Profile(Section):
    title: str
    confirmed: bool
    """Whether two separate documents, or a trial on the device, agree on the register map."""
    source: str
    notes: str = ""
    kind: Literal["temperature", "air speed", "pressure", "humidity", "current", "other"] = "other"
    baud: Baud = 9600
    framing: Framing = "8N1"
    address: Annotated[StrictInt, Field(ge=0, le=255)] = 1
    max_registers: Annotated[StrictInt, Field(ge=1, le=125)] = 125
    max_gap: Annotated[StrictInt, Field(ge=0, le=123)] = 0
    channel: Channels

    def protocol(self, config: InstrumentConfig) -> Protocol:
        """The Modbus protocol for this map, with the settings of `config` laid over it."""
        defaults = {key: getattr(self, key) for key in Modbus.keys - config.model_fields_set}
        channels = choose_channels(self.channel, config.channel)
        protocol = Modbus(config.model_copy(update={**defaults, "channel": channels}))
        protocol.title, protocol.baud, protocol.framing = self.title, self.baud, self.framing
        protocol.confirmed = self.confirmed
        return protocol


def find_profiles(folders: Sequence[Path] = ()) -> dict[str, Path]:
    """Each profile's file by its name. One in `folders` takes the place of a built-in one."""
    return {
        path.stem: path
        for folder in (BUILT_IN, *reversed(folders))
        for path in sorted(folder.glob("[!.]*.toml"))
    }


def load_profile(path: Path) -> Profile:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise InputError(f"it is over {_MAX_BYTES // 1000} kB. Is it a profile?")
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        profile = Profile.model_validate(tomllib.loads(data.decode(encoding)))
        bare = InstrumentConfig(driver=path.stem, simulated=True)
        Instrument(path.stem, bare, profile.protocol(bare))  # so that its faults name this file
    except ValidationError as error:
        raise InputError(f"{path}: {_first_problem(error)}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: it is not UTF-8 text. Save it again as UTF-8.") from None
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check that it can be read.") from None
    return profile


def _first_problem(error: ValidationError) -> str:
    # A misspelt key is also a missing one; the spelling is the better clue.
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    place = problem["loc"]
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        message = "it is missing. Add it."
    elif problem["type"] == "extra_forbidden":
        known = {1: Profile.model_fields, 3: ChannelConfig.model_fields}.get(len(place))
        cure = suggest(str(place[-1]), known) if known else "Remove it."
        message = f"there is no such key. {cure}"
    return f"{'.'.join(map(str, place))}: {message}"
