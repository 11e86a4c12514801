"""What several commands have in common."""

import os
import threading
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.errors import InputError
from dryerdaq.portable import on_stop

DEFAULT_CONFIG = Path("dryerdaq.toml")

ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", envvar="DRYERDAQ_CONFIG", help="The config file.")
]
ConfigArgument = Annotated[
    Path | None,
    typer.Argument(help="The config file; by default $DRYERDAQ_CONFIG, or dryerdaq.toml."),
]
ConfigFlag = Annotated[
    Path | None, typer.Option("--config", "-c", help="The config file, as other commands take it.")
]
RigArgument = Annotated[str, typer.Argument(help="A rig's name in the config.")]
RunArgument = Annotated[
    str, typer.Argument(help="A run's id or name, a rig for its last run, or `latest`.")
]
LabelsOption = Annotated[
    list[str] | None,
    typer.Option("--label", metavar="KEY=VALUE", help="A condition of the run, like variety=Gala."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def named_config(bare: Path | None, flag: Path | None) -> Path:
    """For a command that takes both a `ConfigArgument` and a `ConfigFlag`."""
    if bare and flag and bare.resolve() != flag.resolve():
        raise InputError(f"two configs are named, {bare} and {flag}. Name one.")
    return bare or flag or Path(os.environ.get("DRYERDAQ_CONFIG") or DEFAULT_CONFIG)


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    # From a thread, as the handler may interrupt the very wait that holds the event's lock.
    on_stop(lambda: threading.Thread(target=stop.set).start())
    return stop
