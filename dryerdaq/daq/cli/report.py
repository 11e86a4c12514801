"""`report`: a stored run as one HTML file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.daq.cli.shared import DEFAULT_CONFIG, ConfigOption, RunArgument
from dryerdaq.errors import InputError

commands = typer.Typer()

FiguresOption = Annotated[
    Path | None,
    typer.Option("--figures", metavar="DIR", help="Write figures for a paper: SVG, PDF and PNG."),
]


@commands.command()
def report(
    run: RunArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The file. Default: RUN.html, or standard output if redirected."
        ),
    ] = None,
    figures: FiguresOption = None,
) -> None:
    """Write a run's figures, results and config as one HTML file."""
    from dryerdaq.daq.present.report.document import render_report
    from dryerdaq.daq.runs.results import find_run, run_table, stored_runs

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {output}: end its name with .html.")
    if output and not output.parent.is_dir():
        raise InputError(f"--output {output}: there is no folder {output.parent}. Create it first.")
    with stored_runs(config) as store:
        record = find_run(store, run)
        if figures:
            from dryerdaq.daq.study.folder import write_run_figures
            from dryerdaq.daq.study.sources import stored_run

            written = write_run_figures(stored_run(store, record), figures)
            if not output:
                print(*written, sep="\n")
                return
        pieces = render_report(run_table(store, record), record)
    if output is None and not sys.stdout.isatty():
        sys.stdout.buffer.writelines(pieces)
        return
    output = output or Path(f"{record.id}.html")
    with output.open("wb") as file:
        file.writelines(pieces)
    print(output)
