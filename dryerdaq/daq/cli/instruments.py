"""The commands that get instruments working."""

import json
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dryerdaq.daq.cli.shared import (
    DEFAULT_CONFIG,
    ConfigArgument,
    ConfigFlag,
    ConfigOption,
    named_config,
)
from dryerdaq.errors import DryerdaqError, InputError

if TYPE_CHECKING:
    from dryerdaq.drivers.config import BusConfig

commands = typer.Typer()

ListenOption = Annotated[
    str | None, typer.Option(help="How long to listen for unknown keys; by default 12 s.")
]
_IF_NOTHING = {
    "wire": "Check the power and the cable (RS-485: exchange A and B; RS-232: try a crossed "
    "one), or give a longer --timeout or --listen.",
    "mqtt": 'Tasmota sends every 300 s unless told otherwise: try --listen "6 min".',
    "http": "Open the address in a browser: it must show the values as JSON.",
}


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
    listen: ListenOption = None,
) -> None:
    """Read each channel once. Exits with 1 if an instrument does not answer.

    For a line, mqtt or http instrument with no channels, print those for the keys that it sends.
    """
    from dryerdaq.daq.commissioning.probe import probe as read_once
    from dryerdaq.daq.commissioning.probe import unknown_sources
    from dryerdaq.daq.config.load import load_config

    path = named_config(config, flag)
    if not as_json and (sources := unknown_sources(path)):
        for source in sources:
            _show_keys(*source, _seconds(listen, "--listen", 3600) if listen else None)
        return
    findings = read_once(load_config(path), raw)
    for line in findings.raw:
        print(line, file=sys.stderr if as_json else sys.stdout)
    print(json.dumps(findings.rows, indent=2) if as_json else findings.table(), flush=True)
    for advice in findings.advice:
        _tell(advice)
    if not findings.all_answered:
        raise typer.Exit(1)


def _show_keys(
    name: str, bus_name: str, bus: "BusConfig", request: bytes, seconds: float | None
) -> None:
    from dryerdaq.daq.commissioning.scan import SURVEY_S
    from dryerdaq.daq.commissioning.suggestion import Suggestion, assignments
    from dryerdaq.daq.commissioning.survey import listen

    _tell(f"Listening to {bus.place}")
    found = Suggestion(listen(bus, seconds or SURVEY_S, request), bus.medium)
    if not found.channels:
        raise DryerdaqError(f"no numbers came from {bus.place}. {_IF_NOTHING[bus.medium]}")
    keys = {"bus": bus_name, "driver": found.driver, "request": request.decode("latin-1") or None}
    print(f"[instrument.{name}]", *assignments(keys), *found.lines(), "", sep="\n", flush=True)


@commands.command()
def calibrate(
    channel: Annotated[str, typer.Argument(metavar="INSTRUMENT.CHANNEL", help="The load cell.")],
    config: ConfigOption = DEFAULT_CONFIG,
    weight: Annotated[str | None, typer.Option(help="The known weight, like '500 g'.")] = None,
    write: Annotated[bool, typer.Option("--write", help="Put the lines in the config.")] = False,
) -> None:
    """Weigh the empty pan and a known weight, and print the lines for the config."""
    from dryerdaq.daq.commissioning import calibrate as steps
    from dryerdaq.daq.config.load import load_config
    from dryerdaq.daq.config.rigs import find_channel

    loaded = load_config(config)
    instrument, name = find_channel(channel, loaded.instruments)
    grams = _grams(weight) if weight else None
    with steps.weighing(loaded, instrument, name) as level:
        _ask("Leave the pan empty, with the tray on it if you use one. Then press Enter.")
        empty = level()
        _tell(f"It reads {empty.value:.8g}.")
        ending = "press Enter." if grams else "type its mass, like 500 g."
        typed = _ask(f"Add a known weight, and let it settle. Then {ending}")
        while not grams:
            try:
                grams = _grams(typed)
            except InputError as error:
                typed = _ask(str(error))
        found = steps.Calibration(empty, level(), grams)
    _tell(f"It reads {found.loaded.value:.8g}, and wanders by about {found.unrest_g:.2g} g.")
    print(steps.config_lines(loaded, instrument.name, name, found), flush=True)
    if not write:
        _tell(f"Put that channel's line in {config}, in place of the one that is there.")
    elif rig := steps.write(loaded, instrument.name, name, found):
        _tell(f"It is written to {config}, and {channel} is the mass of the rig {rig}.")
    else:
        _tell(f"It is written to {config}.")


def _ask(question: str) -> str:
    _tell(question)
    if not (answer := sys.stdin.readline()):
        raise InputError("the input ended before the last step. Run it in a terminal.")
    return answer.strip()


def _grams(typed: str) -> float:
    from dryerdaq.units import conversion, split_quantity

    number, unit = split_quantity(typed)
    if not 1e-3 <= (grams := conversion(unit or "g", "g")(number)) <= 1e9:
        raise InputError(f"{typed} cannot be the known weight. Write its mass, like 500 g.")
    return grams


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
    port: Annotated[str, typer.Argument(help="A serial port; tcp://, mqtt:// or http://.")],
    baud: Annotated[list[int] | None, typer.Option(help="Try only this; repeatable.")] = None,
    framing: Annotated[list[str] | None, typer.Option(help="Likewise, such as 8E1.")] = None,
    address: Annotated[str, typer.Option(help="Unit addresses, like 1-10,65.")] = "1-247",
    timeout: Annotated[str, typer.Option(help="How long to wait for a unit.")] = "0.1 s",
    listen: ListenOption = None,
) -> None:
    """Find the baud rate, protocol and addresses in use on one port. It only reads."""
    from dryerdaq.daq.commissioning.scan import Scan, links_to_try, parse_addresses

    links = links_to_try(port, baud or (), framing or ())
    survey_s = _seconds(listen, "--listen", 3600) if listen else None
    search = Scan(parse_addresses(address), _seconds(timeout, "--timeout", 10), _tell, survey_s)
    count = 0
    for count, found in enumerate(search.run(links), 1):
        print(found.as_config(count), flush=True)
    if not count:
        heard = "".join(f" At {link} came {data}." for link, data in list(search.noise.items())[:3])
        raise DryerdaqError(
            f"nothing known answers on {links[0].place}.{heard} {_IF_NOTHING[links[0].medium]}"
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
        serving = serving_driver(target, link, fault or ())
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
