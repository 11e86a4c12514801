"""`study`: many runs, compared."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.daq.cli import log_flags as flags
from dryerdaq.daq.cli.shared import DEFAULT_CONFIG, ConfigOption, JsonOption
from dryerdaq.daq.present.terminal import printable
from dryerdaq.errors import InputError

commands = typer.Typer()

EXAMPLE = Path(__file__).parents[1] / "study" / "example" / "study.csv"


@commands.command()
def study(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="SOURCE...", help="A study table, a log, or a stored run."),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY", help="Runs that agree in these are replicates. Default: all that differ."
        ),
    ] = None,
    assignments: flags.Settings = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write figures, workbook, report and methods."
        ),
    ] = None,
    leave_out: Annotated[
        list[str] | None, typer.Option(metavar="RUN", help="A run to drop. The methods say so.")
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Nine made-up runs. --output gets their logs too.")
    ] = False,
    config: ConfigOption = DEFAULT_CONFIG,
    dryer: flags.Dryer = None,
    column: flags.Columns = None,
    sheet: flags.Sheet = None,
    decimal: flags.DecimalMark = None,
    encoding: flags.Encoding = None,
    as_json: JsonOption = False,
) -> None:
    """Compare runs: replicates, models, activation energy, and figures for a paper."""
    if bool(sources) == example:
        raise InputError(
            "name the runs: a study table, logs or stored runs. Or give only --example."
        )
    from dryerdaq.daq.present.progress import progress
    from dryerdaq.daq.study import folder
    from dryerdaq.daq.study.gather import study_of
    from dryerdaq.daq.study.text import study_text

    request = flags.request_from(
        dryer=dryer,
        column=column,
        assignments=assignments,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    if output:
        folder.check_folder(output, "--output")
    sources = sources or [str(EXAMPLE)]
    keys = [key.strip() for each in by or [] for key in each.split(",")]
    with progress("Analysing") as tell:
        found = study_of(sources, request, config, keys, leave_out or [], tell)
    if output:
        with progress("Drawing") as tell:
            files = list(folder.study_files(found, tell))
        if example:
            files += [
                (f"data/{log.name}", log.read_bytes()) for log in EXAMPLE.parent.glob("*.csv")
            ]
        folder.write_files(files, output, list(map(Path, sources)))
    if as_json:
        for failure in found.failed:
            print(f"dryerdaq: {printable(f'{failure.run}: {failure.reason}')}", file=sys.stderr)
        print(folder.study_json(found))
        return
    text = study_text(found) + f"\n\nWritten to {output}. Start with report.html." * bool(output)
    # A terminal that lacks a sign shows a question mark, not a traceback.
    print(text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))
