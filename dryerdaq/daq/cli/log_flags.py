"""The flags that say how to read a log, for every command that reads one."""

import re
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from dryerdaq.errors import InputError

if TYPE_CHECKING:
    from dryerdaq.daq.logs.log import Request


class Decimal(StrEnum):
    point = "point"
    comma = "comma"


Dryer = Annotated[
    str | None,
    typer.Option(
        "--dryer", metavar="KIND", help="The kind of dryer. Default: batch, or an export's own."
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADER[:UNIT]",
        help="The column that plays a role, as in time=t:min. HEADER may be its number.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A rig's setting, as in 'area=0.02 m2'."),
]
Run = Annotated[
    str | None,
    typer.Option("--run", metavar="RUN", help="One of several runs in a file, by name or number."),
]
Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="S", help="The sheet of a workbook, by name or number."),
]
Lines = Annotated[
    str | None,
    typer.Option("--lines", metavar="FIRST-LAST", help="Read only these lines, as in 40-200."),
]
DecimalMark = Annotated[
    Decimal | None,
    typer.Option("--decimal", help="The decimal mark, where the file leaves it open."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The code page of old text, as in cp1250."),
]


def request_from(
    *,
    dryer: str | None = None,
    column: list[str] | None = None,
    assignments: list[str] | None = None,
    run: str | None = None,
    sheet: str | None = None,
    lines: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
) -> "Request":
    from dryerdaq.daq.config.settings import split_assignments
    from dryerdaq.daq.logs.log import Request

    return Request(
        dryer=dryer,
        columns=split_assignments(column or [], "--column"),
        settings=split_assignments(assignments or [], "--set"),
        run=run,
        sheet=sheet,
        lines=_line_range(lines) if lines else None,
        decimal={Decimal.point: ".", Decimal.comma: ",", None: None}[decimal],
        encoding=encoding,
    )


def _line_range(typed: str) -> range:
    match = re.fullmatch(r"\s*([0-9]{0,9})\s*[-:]\s*([0-9]{0,9})\s*", typed)
    if not match or not (span := range(int(match[1] or 1), int(match[2] or 10**9) + 1)):
        raise InputError(f"--lines {typed!r}: write the first and last line, as in 40-200 or 40-.")
    return span
