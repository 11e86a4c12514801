"""Commands that operate the running daemon."""

import json
import os
import time
from datetime import datetime
from typing import Annotated, Any

import typer

from dryerdaq.analysis.wording import rounded
from dryerdaq.daq.cli.client import Client
from dryerdaq.daq.cli.shared import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    LabelsOption,
    RigArgument,
    RunArgument,
)
from dryerdaq.daq.config.settings import split_assignments
from dryerdaq.daq.present.terminal import printable
from dryerdaq.daq.runs.labels import split_labels
from dryerdaq.daq.times import duration_text, local_text

commands = typer.Typer()


@commands.command()
def start(
    rig: RigArgument,
    name: Annotated[str, typer.Option(help="A name for the run.")] = "",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A setting for this run; `none` removes one."
        ),
    ] = None,
    labels: LabelsOption = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Start a run, and print its id."""
    typed = split_assignments(settings or (), "--set")
    body = {"name": name, "settings": typed, "labels": split_labels(labels or ())}
    print(Client(config).post("rigs", rig, "start", **body)["run"])


@commands.command()
def stop(rig: RigArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Stop a rig's run, and print its summary."""
    client = Client(config)
    _print_summary(client.get("runs", client.post("rigs", rig, "stop")["run"]))


@commands.command()
def extend(rig: RigArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Let a rig's run go on past the end of its schedule."""
    print(f"{Client(config).post('rigs', rig, 'extend')['run']} goes on until it is stopped.")


@commands.command()
def note(
    rig: RigArgument,
    text: Annotated[list[str], typer.Argument(metavar="TEXT", help="What happened.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Add a note to a rig's run."""
    run = Client(config).post("rigs", rig, "note", text=" ".join(text))["run"]
    print(f"Noted in {run}.")


@commands.command()
def record(
    rig: RigArgument,
    values: Annotated[
        list[str], typer.Argument(metavar="ROLE=VALUE...", help="Like 'mass=174.2 g'.")
    ],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When they were read, if not now: 09:30, '45 min' into the run, or ISO 8601. "
            "With it, RIG may be any run.",
        ),
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Add values read by eye, such as a weighing by hand."""
    typed, client = split_assignments(values, "record"), Client(config)
    if at is None:
        entry = client.post("rigs", rig, "record", values=typed)
    else:
        # The daemon's time zone is this command's too, unless TZ says otherwise.
        zone = f"{os.environ['TZ'].lstrip(':')} {time.strftime('%z')}" if "TZ" in os.environ else ""
        entry = client.post("runs", rig, "record", values=typed, at=at, zone=zone)
    print(f"Recorded in {entry['run']}.")
    if at is not None:
        print(f"It is {_entry_text(entry)}.")
    for old in entry["replaced"]:
        print(f"It replaces entry {old['entry']}, {printable(old['text'])}, which is struck out.")


@commands.command()
def strike(
    run: RunArgument,
    entry: Annotated[
        int | None,
        typer.Argument(min=1, help="Its number, as `entries` lists it. By default, the last."),
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Strike out a mistyped entry. The results go without it, and the record keeps it."""
    struck = Client(config).post("runs", run, "strike", **{"entry": entry} if entry else {})
    print(f"Struck out of {struck['run']}: {_entry_text(struck)}.")


def _entry_text(entry: dict[str, Any]) -> str:
    clock = f" ({local_text(datetime.fromisoformat(entry['time']))})" if entry["time"] else ""
    when = f"{duration_text(entry['at_s'])} into the run{clock}"
    return printable(f"entry {entry['entry']}, {entry['text']}, {when}")


@commands.command()
def tare(
    rig: RigArgument,
    zero: Annotated[bool, typer.Option("--zero", help="Zero it instead.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Tare a rig's balance."""
    balance = Client(config).post("rigs", rig, "tare", zero=zero)["instrument"]
    print(f"{balance} was {'zeroed' if zero else 'tared'}.")


@commands.command()
def correct(
    run: RunArgument,
    settings: Annotated[
        list[str],
        typer.Argument(metavar="KEY=VALUE...", help="Like 'dry_mass=24.6 g'; `none` removes one."),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Correct a run's settings and recompute its results. Its raw values stay."""
    changes = split_assignments(settings, "correct")
    _print_summary(Client(config).post("runs", run, "correct", settings=changes))


@commands.command()
def resend(run: RunArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Send a run to InfluxDB again, with any lines that it refused."""
    print(f"{Client(config).post('runs', run, 'resend')['run']} is queued for InfluxDB.")


@commands.command()
def status(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show the rigs, their runs and the instruments."""
    client = Client(config)
    state = client.get("status")
    if as_json:
        print(json.dumps(state, indent=2))
        return
    health = "running" if state["healthy"] else "NOT STORING SAMPLES"
    lines = [f"{state['site']}: {health}, at {client.url}"]
    lines += [f"  problem: {problem}" for problem in state["problems"]]
    lines += [f"  alarm: {alarm}" for alarm in state["alarms"]]
    for rig in state["rigs"]:
        lines += _rig_lines(rig)
    for instrument in state["instruments"]:
        lines.append(f"instrument {instrument['name']}{' (simulated)' * instrument['simulated']}")
        lines += [f"  {each['name']}: {_reading(each)}" for each in instrument["channels"]]
    print("\n".join(map(printable, lines)))


def _rig_lines(rig: dict[str, Any]) -> list[str]:
    if (run := rig["run"]) is None:
        return [f"rig {rig['name']}: no open run"]
    lines = [
        f"rig {rig['name']}: run {run['run']} {run['name']}".rstrip(),
        f"  {duration_text(run['elapsed_s'])} in, {run['samples']} samples",
    ]
    if (due_s := (run["weighing"] or {}).get("due_s")) is not None:
        wait_s = due_s - run["elapsed_s"]
        lines.append(f"  next weighing: {f'in {duration_text(wait_s)}' if wait_s > 0 else 'due'}")
    if latest := run["latest"]:
        as_of_s = latest["elapsed_s"] - latest["estimate"].get("weighing_age_s", 0.0)
        lines.append(f"  as of {duration_text(run['elapsed_s'] - as_of_s)} ago:")
        lines += [f"    {label}: {text}" for label, text in headline(latest["estimate"])]
    return lines


def headline(estimate: dict[str, Any]) -> list[tuple[str, str]]:
    """The few results that a terminal shows of a run under way."""

    def figure(stem: str, suffix: str, unit: str) -> str:
        value, *ends = (estimate.get(f"{stem}{end}_{suffix}") for end in ("", "_low", "_high"))
        if value is None:
            return "not known"
        shown, *interval = rounded(value, ends)
        return f"{shown} {unit}" + f" (95 %: {' to '.join(interval)})" * bool(interval)

    flags = f" [{estimate['h_flags']}]" if estimate.get("h_flags") else ""
    # A continuous dryer has a state in place of a period.
    state = "steady_state" if "steady_state" in estimate else "period"
    return [
        (state.replace("_", " "), estimate.get(state, "not known").replace("_", " ")),
        ("drying rate", figure("drying_rate", "g_min", "g/min")),
        ("moisture", figure("moisture", "db", "kg/kg dry")),
        ("h", figure("h", "w_m2k", "W/m²K") + flags),
    ]


def _reading(channel: dict[str, Any]) -> str:
    if channel["value"] is None:
        return f"no value ({channel['reason']})"
    remark = "" if channel["quality"] == "good" else f" ({channel['quality']})"
    return f"{channel['value']:.8g} {channel['unit']}{remark}"


def _print_summary(run: dict[str, Any]) -> None:
    from dryerdaq.analysis.dryers import dryer_kind
    from dryerdaq.daq.present.readable import summary_text

    print(printable(f"Run {run['run']} {run['name']}").rstrip())
    print(summary_text(run["summary"], dryer_kind(run["dryer"])))
