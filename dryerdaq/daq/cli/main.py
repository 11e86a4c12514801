"""The entry point: gathers the commands and turns errors into one message and an exit code."""

import os
import sys
from typing import Annotated

import typer

from dryerdaq.daq.cli import (
    analyze,
    archive,
    correlate,
    demo,
    init,
    instruments,
    operate,
    report,
    setup,
    stored,
    study,
)
from dryerdaq.errors import DryerdaqError, InputError
from dryerdaq.portable import write_utf8

_OF_A_PATH = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)

app = typer.Typer(
    help="Log a dryer; see its drying rate, period and heat transfer coefficient live.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"terminal_width": 100, "help_option_names": ["-h", "--help"]},
)
for module in (
    demo,
    analyze,
    init,
    setup,
    instruments,
    operate,
    stored,
    archive,
    report,
    study,
    correlate,
):
    app.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dryerdaq {version('dryerdaq')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are tiny: a pool of BLAS threads would only cost memory and idle spinning.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    write_utf8()
    try:
        app(prog_name="dryerdaq")
    except DryerdaqError as error:
        print(f"dryerdaq: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        bad_path = bool(where) and isinstance(error, _OF_A_PATH)
        cure = " Check the path, and that its folder exists and may be written." * bad_path
        print(f"dryerdaq: {where}{error.strerror or error}.{cure}", file=sys.stderr)
        sys.exit(2 if bad_path else 1)
