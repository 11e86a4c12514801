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
from dryerdaq.daq.runs.labels import labels_text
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
    rows = [["run", "started", "length", "samples", "state", "name", "labels"]]
    for run in found:
        started = _local(run["start"])
        state = ("finished" if run["ended_by"] else "open") + ", simulated" * run["simulated"]
        length = duration_text(run["duration_s"])
        about = [run["name"], labels_text(run["labels"])]
        rows.append([run["run"], started, length, str(run["samples"]), state, *about])
    print(columns(rows))


@commands.command()
def entries(run: RunArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """List what was entered by hand in a run, with what was struck out."""
    from dryerdaq.daq.runs.entries import entries_in
    from dryerdaq.daq.runs.results import find_run, stored_runs

    with stored_runs(config) as store:
        record = find_run(store, run)
        found = entries_in(record, store.events(record.id))
    rows = [["entry", "time", "into the run", "values", ""]]
    for entry in sorted(found, key=lambda each: each.at_s):
        when = [_local(entry.as_json(record)["time"]), duration_text(entry.at_s)]
        rows.append([str(entry.number), *when, entry.text, "struck out" * entry.struck])
    print(columns(rows))


def _local(iso: str | None) -> str:
    return local_text(datetime.fromisoformat(iso)) if iso else "not known"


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
