"""The keys of the config file and their types. What refers to what is checked in `load`."""

import re
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from dryerdaq.daq.config.document import DEFAULT_DATA_DIR, DEFAULT_LISTEN, DEFAULT_SITE
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.errors import InputError
from dryerdaq.units import parse_quantity

SHORTEST_INTERVAL_S = 0.1
LONGEST_DURATION_S = 100 * 365 * 86400


def _duration(typed: object) -> float:
    seconds = parse_quantity(typed, "s")
    if not 0 <= seconds <= LONGEST_DURATION_S:
        raise InputError(f"{typed} is out of range. It must be from 0 s to 100 years.")
    return seconds


def _name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,39}", name):
        raise InputError(f"{name!r} cannot be a name. Use up to 40 letters, digits, - and _.")
    return name


Duration = Annotated[float, BeforeValidator(_duration)]
Name = Annotated[str, AfterValidator(_name)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class InfluxSection(Section):
    url: str
    database: str | None = None
    retention_policy: str | None = None
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    bucket: str | None = None
    org: str | None = None
    token_file: str | None = None
    token_env: str | None = None
    ca_file: str | None = None
    backlog_alert: Duration = 600.0

    @field_validator("url")
    @classmethod
    def _plain_url(cls, url: str) -> str:
        if "@" in url or "?" in url:
            raise InputError(
                "it may not hold credentials or a query. Use username and password_file."
            )
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError('not an address. Write it like "http://127.0.0.1:8086".')
        return url.rstrip("/")

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise InputError("give either database (InfluxDB 1.x) or bucket (2.x and 3.x).")
        old = ("retention_policy", "username", "password_file", "password_env")
        misplaced = ("org", "token_file", "token_env") if self.database else old
        if key := next((key for key in misplaced if getattr(self, key)), None):
            partner = "bucket (2.x and 3.x)" if self.database else "database (1.x)"
            raise InputError(f"{key} goes with {partner}. Remove it, or use that instead.")
        if bool(self.username) != bool(self.password_file or self.password_env):
            raise InputError("give username together with password_file or password_env.")
        return self


class WebSection(Section):
    listen: str = DEFAULT_LISTEN
    token_file: str | None = None
    token_env: str | None = None

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        match = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", listen)
        if match is None or int(match[2]) > 65535:
            raise InputError(f'{listen!r} is not HOST:PORT. Write it like "{DEFAULT_LISTEN}".')
        return listen


class AlertSection(Section):
    url: str | None = Field(None, repr=False)
    url_file: str | None = None
    url_env: str | None = None
    rigs: list[str] | None = None
    kinds: list[str] | None = None


class LimitSection(Section):
    on: str
    above: Any = None
    below: Any = None
    hysteresis: Any = None
    hold: Duration = 0.0


class StageSection(Section):
    every: Duration
    length: Duration | None = Field(None, alias="for")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.every < SHORTEST_INTERVAL_S:
            raise InputError(f"samples must be at least {SHORTEST_INTERVAL_S} s apart.")
        if self.length is not None and self.length < self.every:
            raise InputError("`for` is shorter than `every`. Lengthen it, or swap the two.")
        return self


class RigSection(BaseModel):
    """Keys other than these are the dryer's settings."""

    model_config = ConfigDict(frozen=True, extra="allow")

    dryer: str
    schedule: list[StageSection] | None = None
    weigh_schedule: list[StageSection] | None = None
    autostart: bool = False
    stop_at_equilibrium: bool = False
    inputs: dict[str, str] = {}

    @field_validator("schedule", "weigh_schedule", mode="before")
    @classmethod
    def _one_interval(cls, typed: object) -> object:
        if isinstance(typed, list):
            return typed
        return [typed if isinstance(typed, dict) else {"every": typed}]

    @field_validator("schedule", "weigh_schedule")
    @classmethod
    def _stages_follow(cls, stages: list[StageSection]) -> list[StageSection]:
        if not stages:
            raise InputError('it is empty. Write an interval such as "3 min", or remove it.')
        if any(stage.length is None for stage in stages[:-1]):
            raise InputError("only the last stage may be endless. Give the others a `for`.")
        return stages


class ConfigFile(Section):
    site: str = DEFAULT_SITE
    data_dir: str = DEFAULT_DATA_DIR
    keep_runs: Duration | None = None
    influxdb: InfluxSection | None = None
    web: WebSection = WebSection()
    alert: list[AlertSection] = []
    limit: list[LimitSection] = []
    bus: dict[Name, BusConfig] = {}
    instrument: dict[Name, InstrumentConfig] = {}
    rig: dict[Name, RigSection] = {}

    @field_validator("keep_runs")
    @classmethod
    def _not_by_mistake(cls, seconds: float) -> float:
        if seconds < 86400:
            raise InputError(
                "runs would be deleted within a day. Write '1 d' or more, or remove it."
            )
        return seconds

    @field_validator("site")
    @classmethod
    def _fits_a_tag(cls, site: str) -> str:
        if not (0 < len(site) <= 80 and site.isprintable() and "\\" not in site and site.strip()):
            raise InputError("write 1 to 80 characters on one line, with no backslash.")
        return site
