"""`analyze`: the live analysis, over a file."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.daq.cli import log_flags as flags
from dryerdaq.daq.cli.report import FiguresOption
from dryerdaq.errors import DryerdaqError, InputError

commands = typer.Typer()


@commands.command()
def analyze(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Text, a workbook or an export; - is standard input. "
            "Several files of one run are joined on time.",
        ),
    ],
    dryer: flags.Dryer = None,
    column: flags.Columns = None,
    assignments: flags.Settings = None,
    run: flags.Run = None,
    sheet: flags.Sheet = None,
    lines: flags.Lines = None,
    decimal: flags.DecimalMark = None,
    encoding: flags.Encoding = None,
    series: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each row's live estimates: .csv, .xlsx or .json."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write figures and results as one .html.")
    ] = None,
    figures: FiguresOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Find the drying rate, periods and h in a log that you already have."""
    with _quick_imports():
        import json

        from dryerdaq.daq.logs.log import read_log
        from dryerdaq.daq.logs.replay import replay, run_table
        from dryerdaq.daq.present.export import write_export
        from dryerdaq.daq.present.progress import progress
        from dryerdaq.daq.present.readable import summary_text

    request = flags.request_from(
        dryer=dryer,
        column=column,
        assignments=assignments,
        run=run,
        sheet=sheet,
        lines=lines,
        decimal=decimal,
        encoding=encoding,
    )
    if series:
        _check_output(series, "--series", files, (".csv", ".xlsx", ".json"))
    if report:
        _check_output(report, "--report", files, (".html", ".htm"))
    try:
        with progress("Reading") as tell:
            log = read_log(files, request, tell)
    except MemoryError:
        raise DryerdaqError(
            f"{files[0]} does not fit in this computer's memory. Split it."
        ) from None
    with progress("Analysing") as tell:
        summary = replay(log, tell)
    if series:
        with progress("Writing") as tell, series.open("wb") as out:
            write_export(run_table(log, summary, tell), series.suffix[1:].lower(), out)
    if report:
        from dryerdaq.daq.present.report.document import render_report

        with progress("Drawing") as tell:
            report.write_bytes(b"".join(render_report(run_table(log, summary, tell))))
    if figures:
        from dryerdaq.daq.study.folder import write_run_figures
        from dryerdaq.daq.study.sources import logged_run

        write_run_figures(logged_run(log, summary), figures)
    text = (
        json.dumps(summary, indent=1, allow_nan=False)
        if as_json
        else summary_text(summary, log.kind)
    )
    # A terminal that lacks a sign shows a question mark, not a traceback.
    print(text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Modules stay for good, and searching them for garbage is much of a usual log's time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _check_output(path: Path, flag: str, sources: list[str], suffixes: tuple[str, ...]) -> None:
    """Refuse before the work, and never write over the log itself."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: end its name with {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(
            f"{flag} {path}: the folder {path.parent} does not exist. Create it first."
        )
    if path.exists() and any(Path(each).exists() and path.samefile(each) for each in sources):
        raise InputError(f"{flag} {path}: that is the log itself. Give another name.")
