"""The commands that get instruments working."""

import json
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.daq.cli.shared import ConfigArgument, ConfigFlag, named_config
from dryerdaq.errors import DryerdaqError, InputError

commands = typer.Typer()


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _seconds(typed: str, flag: str, longest: float) -> float:
    from dryerdaq.units import parse_quantity

    try:
        seconds = parse_quantity(typed, "s")
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 0 < seconds <= longest:
        raise InputError(
            f"{flag}: {typed} is out of range. It must be above 0, up to {longest:g} s."
        )
    return seconds


@commands.command()
def probe(
    config: ConfigArgument = None,
    flag: ConfigFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    raw: Annotated[
        bool, typer.Option("--raw", help="Show the bytes, and each way to decode a register.")
    ] = False,
) -> None:
    """Read each channel once. Exits with 1 if an instrument does not answer."""
    from dryerdaq.daq.commissioning.probe import probe as read_once
    from dryerdaq.daq.config.load import load_config

    findings = read_once(load_config(named_config(config, flag)), raw)
    for line in findings.raw:
        print(line, file=sys.stderr if as_json else sys.stdout)
    print(json.dumps(findings.rows, indent=2) if as_json else findings.table(), flush=True)
    for advice in findings.advice:
        _tell(advice)
    if not findings.all_answered:
        raise typer.Exit(1)


@commands.command()
def instruments(
    driver: Annotated[str | None, typer.Argument(help="Show this one, with a config.")] = None,
    config: Annotated[
        Path | None, typer.Option(help="Include the profiles that lie beside this config.")
    ] = None,
) -> None:
    """List the instruments that are supported, and the serial ports present."""
    from dryerdaq.daq.commissioning.listing import describe, overview

    if config and not config.is_file():
        raise InputError(f"--config: there is no file {config}. Check the path.")
    folders = [config.parent / "profiles"] if config else []
    print(describe(driver, folders) if driver else overview(folders))


@commands.command()
def scan(
    port: Annotated[str, typer.Argument(help="A serial port, or tcp://HOST:PORT.")],
    baud: Annotated[list[int] | None, typer.Option(help="Try only this; repeatable.")] = None,
    framing: Annotated[list[str] | None, typer.Option(help="Likewise, such as 8E1.")] = None,
    address: Annotated[str, typer.Option(help="Unit addresses, like 1-10,65.")] = "1-247",
    timeout: Annotated[str, typer.Option(help="How long to wait for a unit.")] = "0.1 s",
) -> None:
    """Find the baud rate, protocol and addresses in use on one port. It only reads."""
    from dryerdaq.daq.commissioning.scan import Scan, links_to_try, parse_addresses

    links = links_to_try(port, baud or (), framing or ())
    search = Scan(parse_addresses(address), _seconds(timeout, "--timeout", 10), _tell)
    count = 0
    for count, found in enumerate(search.run(links), 1):
        print(found.as_config(count), flush=True)
    if not count:
        heard = "".join(f" At {link} came {data}." for link, data in list(search.noise.items())[:3])
        raise DryerdaqError(
            f"nothing known answers on {port}.{heard} Check the power and the cable (RS-485: "
            "exchange A and B; RS-232: try a crossed one), or give a longer --timeout."
        )


@commands.command()
def simulate(
    target: Annotated[
        str, typer.Argument(metavar="CONFIG|DRIVER", help="A config file, or a driver's name.")
    ],
    link: Annotated[
        str | None, typer.Option(help="For a driver: serial (the default), tcp or rtu+tcp.")
    ] = None,
    fault: Annotated[
        list[str] | None, typer.Option(help="For a driver: a fault, such as silent; repeatable.")
    ] = None,
    duration: Annotated[str | None, typer.Option("--for", help="Stop after this long.")] = None,
) -> None:
    """Serve virtual instruments on new local ports, and print the config that reaches them."""
    from dryerdaq.daq.commissioning.simulate import serving_config, serving_driver

    seconds = _seconds(duration, "--for", 1e8) if duration else 1e8
    if not (target.endswith(".toml") or "/" in target or Path(target).is_file()):
        serving = serving_driver(target, link or "serial", fault or ())
    elif link or fault:
        raise InputError(
            "--link and --fault go with a driver's name, not a config. Leave them out."
        )
    else:
        serving = serving_config(Path(target))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), serving as config:
        print(config, flush=True)
        _tell("Serving. Ctrl-C stops it.")
        time.sleep(seconds)
