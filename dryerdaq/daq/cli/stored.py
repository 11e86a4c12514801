"""Commands that read the store, whether or not the daemon is running."""

import json
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.daq.cli.shared import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    RunArgument,
)
from dryerdaq.daq.present.terminal import columns
from dryerdaq.daq.times import duration_text, local_text
from dryerdaq.errors import InputError, suggest

commands = typer.Typer()


@commands.command()
def runs(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """List the stored runs."""
    from dryerdaq.daq.runs.results import NoStoreError, describe, listed, stored_runs

    found = []
    with suppress(NoStoreError), stored_runs(config) as store:
        found = [describe(store, run) for run in listed(store)]
    if as_json:
        print(json.dumps(found, indent=2))
        return
    rows = [["run", "started", "length", "samples", "state", "name"]]
    for run in found:
        started = local_text(datetime.fromisoformat(run["start"]))
        state = ("finished" if run["ended_by"] else "open") + ", simulated" * run["simulated"]
        length = duration_text(run["duration_s"])
        rows.append([run["run"], started, length, str(run["samples"]), state, run["name"]])
    print(columns(rows))


@commands.command()
def export(
    run: RunArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    form: Annotated[
        str | None,
        typer.Option("--format", help="csv, xlsx or json. By default, as --output ends, else csv."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A file, in place of standard output.")
    ] = None,
) -> None:
    """Write a run out, a row a sample."""
    from dryerdaq.daq.present.export import FORMATS, write_export
    from dryerdaq.daq.runs.results import find_run, run_table, stored_runs

    form = (form or (output.suffix[1:] if output else "") or "csv").lower()
    if form not in FORMATS:
        raise InputError(f"--format: {form!r} is not one. {suggest(form, FORMATS)}")
    if form == "xlsx" and output is None and sys.stdout.isatty():
        raise InputError("a workbook cannot be shown here. Add --output FILE.xlsx.")
    with stored_runs(config) as store:
        table = run_table(store, find_run(store, run))
        if output is None:
            write_export(table, form, sys.stdout.buffer)
        else:
            with output.open("wb") as file:
                write_export(table, form, file)


@commands.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The new file to write.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Copy the store into one file. It is safe while the daemon runs."""
    from dryerdaq.daq.runs.results import back_up, stored_runs

    with stored_runs(config) as store:
        back_up(store, file)
    print(file)
