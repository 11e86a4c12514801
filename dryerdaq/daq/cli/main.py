"""The entry point: gathers the commands and turns errors into one message and an exit code."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from dryerdaq.errors import DryerdaqError, InputError
from dryerdaq.portable import write_utf8

_OF_A_PATH = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)

# In the order of --help.
_MODULES = (
    "demo", "analyze", "init", "setup", "instruments", "operate", "stored", "archive", "report",
    "study", "correlate",
)  # fmt: skip
_ALONE = ("analyze", "study", "correlate", "report")
"""Commands that scripts run many times over. Each starts sooner with its own module alone."""


def application(modules: Sequence[str] = _MODULES) -> typer.Typer:
    built = typer.Typer(
        help="Log a dryer; see its drying rate, period and heat transfer coefficient live.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"terminal_width": 100, "help_option_names": ["-h", "--help"]},
        callback=_options,
    )
    for name in modules:
        built.add_typer(import_module(f"{__package__}.{name}").commands)
    return built


def __getattr__(name: str) -> typer.Typer:
    """`app`, with every command, is built only when asked for."""
    if name != "app":
        raise AttributeError(name)
    return application()


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dryerdaq {version('dryerdaq')}")
        raise typer.Exit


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
    gc.disable()  # modules stay for good, so there is no garbage to search them for
    app = application([name for name in _ALONE if sys.argv[1:2] == [name]] or _MODULES)
    gc.freeze()
    gc.enable()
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
