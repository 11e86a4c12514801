"""`analyze`: the live analysis, over a file."""

import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dryerdaq.errors import DryerdaqError, InputError

commands = typer.Typer()


class Decimal(StrEnum):
    point = "point"
    comma = "comma"


@commands.command()
def analyze(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Text, a workbook or an export of a run; - is standard input."
        ),
    ],
    dryer: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="The kind of dryer. Default: batch, or an export's own."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADER[:UNIT]",
            help="The column that plays a role, as in time=t:min. HEADER may be its number.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A rig's setting, as in 'area=0.02 m2'."),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="S", help="The sheet of a workbook, by name or number.")
    ] = None,
    lines: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Read only these lines, as in 40-200.")
    ] = None,
    decimal: Annotated[
        Decimal | None, typer.Option(help="The decimal mark, where the file leaves it open.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The code page of old text, as in cp1250.")
    ] = None,
    series: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each row's live estimates: .csv, .xlsx or .json."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write figures and results as one .html.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Find the drying rate, periods and h in a log that you already have."""
    import json

    from dryerdaq.daq.config.settings import split_assignments
    from dryerdaq.daq.logs.log import Request, read_log
    from dryerdaq.daq.logs.replay import replay, run_table
    from dryerdaq.daq.present.export import write_export
    from dryerdaq.daq.present.progress import progress
    from dryerdaq.daq.present.readable import summary_text

    request = Request(
        dryer=dryer,
        columns=split_assignments(column or [], "--column"),
        settings=split_assignments(assignments or [], "--set"),
        sheet=sheet,
        lines=_line_range(lines) if lines else None,
        decimal={Decimal.point: ".", Decimal.comma: ",", None: None}[decimal],
        encoding=encoding,
    )
    if series:
        _check_output(series, "--series", file, (".csv", ".xlsx", ".json"))
    if report:
        _check_output(report, "--report", file, (".html", ".htm"))
    try:
        with progress("Reading") as tell:
            log = read_log(file, request, tell)
    except MemoryError:
        raise DryerdaqError(f"{file} does not fit in this computer's memory. Split it.") from None
    with progress("Analysing") as tell:
        summary = replay(log, tell)
    if series:
        with progress("Writing") as tell, series.open("wb") as out:
            write_export(run_table(log, summary, tell), series.suffix[1:].lower(), out)
    if report:
        from dryerdaq.daq.present.report.document import render_report

        with progress("Drawing") as tell:
            report.write_bytes(b"".join(render_report(run_table(log, summary, tell))))
    text = (
        json.dumps(summary, indent=1, allow_nan=False)
        if as_json
        else summary_text(summary, log.kind)
    )
    # A terminal that lacks a sign shows a question mark, not a traceback.
    print(text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))


def _line_range(typed: str) -> range:
    match = re.fullmatch(r"\s*([0-9]{0,9})\s*[-:]\s*([0-9]{0,9})\s*", typed)
    if not match or not (span := range(int(match[1] or 1), int(match[2] or 10**9) + 1)):
        raise InputError(f"--lines {typed!r}: write the first and last line, as in 40-200 or 40-.")
    return span


def _check_output(path: Path, flag: str, source: str, suffixes: tuple[str, ...]) -> None:
    """Refuse before the work, and never write over the log itself."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: end its name with {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(
            f"{flag} {path}: the folder {path.parent} does not exist. Create it first."
        )
    if path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"{flag} {path}: that is the log itself. Give another name.")
