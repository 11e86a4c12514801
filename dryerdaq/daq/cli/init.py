"""The `init` command, which writes a first config."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dryerdaq.daq.cli.shared import DEFAULT_CONFIG
from dryerdaq.errors import DryerdaqError, InputError

if TYPE_CHECKING:
    from dryerdaq.daq.commissioning.first_config import WiredBalance

commands = typer.Typer()


@commands.command()
def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="Where to write it. Without it, init asks.")
    ] = None,
    dryer: Annotated[
        str | None, typer.Option(help="batch (the default), tunnel, drum or bed.")
    ] = None,
    balance: Annotated[
        str | None,
        typer.Option(metavar="DRIVER", help="Such as mt-sics. Without one, you weigh by hand."),
    ] = None,
    port: Annotated[
        str | None,
        typer.Option(help="The balance's port: COM3, /dev/ttyUSB0, tcp://HOST:PORT or simulated."),
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Write a rig with every instrument, to edit.")
    ] = False,
) -> None:
    """Write a config that is ready to run, with Grafana's dashboards and systemd's unit."""
    from dryerdaq.daq.commissioning import interview
    from dryerdaq.daq.commissioning.first_config import first_config, weighs_a_tray
    from dryerdaq.daq.config.shipped import example_config

    if example and (balance or port):
        raise InputError("--example has its own instruments. Leave out --balance and --port.")
    if asking := folder is None:
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError("name a folder, like `dryerdaq init my-dryer`, or use a terminal.")
        folder = Path(interview.ask("Folder for the config and the runs", ".")).expanduser()
    assert folder is not None
    config = _free_config(folder)
    dryer = dryer or (interview.ask_for_dryer() if asking else "batch")
    is_tray, wired = weighs_a_tray(dryer), _balance(balance, port)
    if asking and is_tray and not (wired or example):
        wired = interview.ask_for_balance()
    where = "" if folder == Path() else f' "{config}"' if " " in str(config) else f" {config}"
    if example or not (wired or is_tray):
        text = example_config(dryer).read_text(encoding="utf-8")
        advice = f"Edit the lines marked CHANGE, then run `dryerdaq check{where}`."
    else:
        text = first_config(dryer, wired)
        advice = f"It is ready. Run `dryerdaq serve{where}`, and open the page that it names."
        if not is_tray:
            advice += f" A {dryer} dryer's results need more than a balance: see --example."
        elif not wired:
            advice += " You weigh by hand. To read a balance, give init --balance and --port."
    _write(config, text)
    print(config)
    print(advice, file=sys.stderr)


def _free_config(folder: Path) -> Path:
    config = folder / DEFAULT_CONFIG
    if config.exists():
        raise InputError(f"{config} exists, and is left as it is. Name another folder.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    return config


def _balance(driver: str | None, port: str | None) -> "WiredBalance | None":
    from dryerdaq.daq.commissioning.first_config import BALANCES, SIMULATED, named_balance
    from dryerdaq.daq.commissioning.interview import look_on

    if port is None:
        if driver not in (None, "none"):
            raise InputError("--balance needs --port. `dryerdaq instruments` lists the ports.")
        return None
    if driver or port == SIMULATED:
        return named_balance(driver or next(iter(BALANCES)), port)
    if isinstance(finding := look_on(port), str):
        raise DryerdaqError(f"{port}: {finding}. Check the cable, or name it with --balance.")
    return finding


def _write(config: Path, text: str) -> None:
    """The config comes last, so that a second try is not refused after a first has failed."""
    from dryerdaq.daq.config.shipped import shipped

    for source in (shipped("config") / "grafana", shipped("systemd")):
        for original in filter(Path.is_file, source.rglob("*")):
            target = config.parent / source.name / original.relative_to(source)
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(original, target)
    config.write_text(text, encoding="utf-8")
