"""Loads a config file and checks every reference in it, without touching a port or a server."""

import ipaddress
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dryerdaq.daq.config.alerting import Limit, Route, resolve_limit, resolve_route
from dryerdaq.daq.config.document import beside, data_dir, read_document
from dryerdaq.daq.config.messages import explain
from dryerdaq.daq.config.rigs import Rig, resolve_rig
from dryerdaq.daq.config.schema import ConfigFile, InfluxSection, WebSection
from dryerdaq.daq.config.secrets import Secret, secret_in
from dryerdaq.drivers.catalog import Instrument, build_instrument
from dryerdaq.drivers.catalog.wiring import check_buses
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.errors import InputError

_SERVICE_DATA_DIR = Path("/var/lib/dryerdaq")


@dataclass(frozen=True)
class Web:
    host: str
    port: int
    token: Secret | None


@dataclass(frozen=True)
class Influx:
    server: InfluxSection
    secret: Secret | None
    """The password of 1.x, or the token of 2.x and 3.x."""
    ca_file: Path | None


@dataclass(frozen=True)
class Config:
    path: Path
    site: str
    data_dir: Path
    keep_runs_s: float | None
    influx: Influx | None
    web: Web
    routes: tuple[Route, ...]
    limits: tuple[Limit, ...]
    buses: Mapping[str, BusConfig]
    instruments: Mapping[str, Instrument]
    rigs: Mapping[str, Rig]
    document: Mapping[str, Any]
    """The file as typed."""

    def warnings(self) -> list[str]:
        simulated = [
            f"instrument.{name} is simulated: its readings are not measurements."
            for name, instrument in self.instruments.items()
            if instrument.config.simulated
        ]
        return simulated + [warning for rig in self.rigs.values() for warning in rig.warnings()]

    def bus_passwords(self) -> list[Secret]:
        found = (
            secret_in(bus, "password", f"bus.{name}", self.path) for name, bus in self.buses.items()
        )
        return [secret for secret in found if secret]

    def service_warnings(self) -> list[str]:
        """What works for whoever checks the config, but not for the service's own user."""
        secrets = [self.web.token, self.influx.secret if self.influx else None]
        return [
            f"{secret.key}: the service's user may not read {secret.file}. Move it into secrets/."
            for secret in (*secrets, *self.bus_passwords(), *(route.url for route in self.routes))
            if self.data_dir == _SERVICE_DATA_DIR and secret and secret.kept_from_the_service()
        ]


def load_config(path: Path) -> Config:
    document = read_document(path)
    with _explained(path):
        return _resolve(path, document, _validated(document))


def load_wiring(path: Path) -> tuple[dict[str, BusConfig], Mapping[str, InstrumentConfig]]:
    """The buses and instruments alone, of a config that may not name its channels yet."""
    document = read_document(path)
    with _explained(path):
        file = _validated(document)
        return _buses(file, path), file.instrument


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, ConfigFile)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def _validated(document: dict[str, Any]) -> ConfigFile:
    """Most values go in quotes, so a plain number or a flag that is in quotes too is forgiven."""
    try:
        return ConfigFile.model_validate(document)
    except ValidationError as error:
        for fault in error.errors():
            if fault["type"] in ("int_type", "float_type", "bool_type"):
                with suppress(tomllib.TOMLDecodeError, LookupError, TypeError):
                    *outer, key = fault["loc"]
                    table: Any = reduce(getitem, outer, document)  # type: ignore[arg-type]
                    table[key] = tomllib.loads("value = " + fault["input"])["value"]
    return ConfigFile.model_validate(document)


def _resolve(path: Path, document: dict[str, Any], file: ConfigFile) -> Config:
    profiles = [beside(path, "profiles")]
    instruments = {
        name: build_instrument(name, section, profiles) for name, section in file.instrument.items()
    }
    check_buses(file.bus, file.instrument)
    rigs = {name: resolve_rig(name, section, instruments) for name, section in file.rig.items()}
    if not (rigs or instruments):
        raise InputError("it has no [rig.NAME] or [instrument.NAME]. See `dryerdaq init DIR`.")
    return Config(
        path=path,
        site=file.site,
        data_dir=data_dir(path, document),
        keep_runs_s=file.keep_runs,
        influx=_influx(file.influxdb, path) if file.influxdb else None,
        web=_web(file.web, path),
        routes=tuple(
            resolve_route(f"alert[{number}]", section, rigs, path)
            for number, section in enumerate(file.alert, 1)
        ),
        limits=tuple(
            resolve_limit(f"limit[{number}]", section, rigs, instruments)
            for number, section in enumerate(file.limit, 1)
        ),
        buses=_buses(file, path),
        instruments=instruments,
        rigs=rigs,
        document=document,
    )


def _buses(file: ConfigFile, path: Path) -> dict[str, BusConfig]:
    buses = {}
    for name, bus in file.bus.items():
        if bus.ca_file:
            if not (ca_file := beside(path, bus.ca_file)).is_file():
                raise InputError(f"bus.{name}.ca_file: there is no file {ca_file}. Check the path.")
            bus = bus.model_copy(update={"ca_file": str(ca_file)})
        secret = secret_in(bus, "password", f"bus.{name}", path)
        buses[name] = bus.with_password(secret.read) if secret else bus
    return buses


def _influx(section: InfluxSection, path: Path) -> Influx:
    secret = secret_in(section, "password" if section.database else "token", "influxdb", path)
    ca_file = beside(path, section.ca_file) if section.ca_file else None
    if ca_file and not section.url.startswith("https:"):
        raise InputError("influxdb.ca_file: the url does not use TLS. Start it with https://.")
    if ca_file and not ca_file.is_file():
        raise InputError(f"influxdb.ca_file: there is no file {ca_file}. Check the path.")
    return Influx(section, secret, ca_file)


def _web(section: WebSection, path: Path) -> Web:
    host, _, port = section.listen.rpartition(":")
    token = secret_in(section, "token", "web", path)
    if token is None and not is_loopback(host):
        raise InputError(
            f"web.listen: {host} lets other machines operate the dryer's log, so it needs a "
            "token. Add token_file or token_env, or listen on 127.0.0.1."
        )
    return Web(host.strip("[]"), int(port), token)
