"""`correlate`: a Nusselt correlation through several runs."""

import json
import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dryerdaq.daq.cli.log_flags import Decimal
from dryerdaq.daq.cli.shared import DEFAULT_CONFIG, ConfigOption, JsonOption
from dryerdaq.daq.present.terminal import columns, printable
from dryerdaq.errors import InputError

commands = typer.Typer()


class Form(StrEnum):
    POWER = "power"
    PI = "pi"
    RE_PR_DI = "re-pr-di"


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@commands.command()
def correlate(
    table: Annotated[
        str | None, typer.Argument(help="A row a run. Without it, the config's stored runs.")
    ] = None,
    form: Annotated[
        Form, typer.Option(help="Nu = A·Re^B·Pr^C, the Pi-group lines, or the Re-Pr-Di form.")
    ] = Form.POWER,
    prandtl_exponent: Annotated[
        str | None, _option("X|fit", "Hold or fit it. Default: 1/3, unless Pr varies enough.")
    ] = None,
    replicates: Annotated[
        float, _option("PERCENT", "Average runs whose Re agree within this.")
    ] = 5.0,
    plot: Annotated[Path | None, _option("FILE", "Write a parity plot: SVG, PDF or PNG.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    rig: Annotated[str | None, _option("RIG", "Stored runs: all of this rig's.")] = None,
    run: Annotated[list[str] | None, _option("RUN", "Stored runs: this one; repeat it.")] = None,
    method: Annotated[
        str | None, _option("NAME", "Stored runs: the method of h, as in heating_slope.")
    ] = None,
    dryer: Annotated[
        str | None, _option("KIND", "A table: the kind of rig to print config lines for.")
    ] = None,
    column: Annotated[
        list[str] | None, _option("ROLE=HEADER[:UNIT]", "A table: a column, as in h=alpha:W/m2K.")
    ] = None,
    assignments: Annotated[
        list[str] | None, _option("KEY=VALUE", "A table: as in 'duct_diameter=0.5 m'.", "--set")
    ] = None,
    sheet: Annotated[str | None, _option("S", "A table: the sheet of a workbook.")] = None,
    decimal: Annotated[Decimal | None, typer.Option(help="A table: its decimal mark.")] = None,
    encoding: Annotated[str | None, _option("NAME", "A table: its code page.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit your own Nusselt correlation to stored runs, or to a table of them."""
    if not 0 <= replicates <= 50:
        raise InputError(f"--replicates {replicates:g} is out of range. Give 0 to 50.")
    if plot and (plot.suffix.lower() not in (".svg", ".pdf", ".png") or not plot.parent.is_dir()):
        raise InputError(
            f"--plot {plot}: give a name that ends with .svg, .pdf or .png, "
            "in a folder that exists."
        )
    from dryerdaq.daq.study.correlate.fitted import fitted

    if table is None:
        from dryerdaq.daq.study.correlate.stored import stored_points

        of_tables = {"dryer": dryer, "column": column, "set": assignments, "sheet": sheet}
        _refuse(of_tables | {"decimal": decimal, "encoding": encoding}, "stored runs")
        _refuse({"rig": run and rig}, "runs that --run names")
        gathered = stored_points(config, rig, run or [], method, form is Form.RE_PR_DI)
    else:
        from dryerdaq.daq.config.settings import split_assignments
        from dryerdaq.daq.logs.formats.files import only, read_tables
        from dryerdaq.daq.study.correlate.tabled import tabled_points

        _refuse({"rig": rig, "run": run, "method": method}, "a table")
        mark = {Decimal.point: ".", Decimal.comma: ",", None: None}[decimal]
        gathered = tabled_points(
            replace(only(read_tables(table, sheet, encoding), table), decimal=mark),
            split_assignments(column or [], "--column"),
            split_assignments(assignments or [], "--set"),
            form.value,
        )
        gathered = replace(gathered, dryer=dryer)
    result = fitted(gathered, form.value, prandtl_exponent, replicates / 100)
    if plot:
        _draw(result, plot)
    if as_json:
        print(json.dumps(result, indent=1, allow_nan=False))
    else:
        _show(result)


def _refuse(options: dict[str, object], source: str) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--{name} does not apply to {source}. Leave it out.")


def _draw(result: dict[str, Any], path: Path) -> None:
    from dryerdaq.daq.present.figures.draw import drawn
    from dryerdaq.daq.present.figures.plot import Line, parity
    from dryerdaq.daq.study.correlate.text import fit_lines

    x, y = ([each[key] for each in result["points"]] for key in ("nusselt", "nusselt_predicted"))
    caption = "; ".join(map(str.strip, fit_lines(result)))
    plot = parity("parity", caption, "Nu", [Line(x, y, result["formula"].replace(" and ", "\n"))])
    (content,) = drawn(replace(plot, simulated=result["simulated"]), [path.suffix[1:].lower()])
    path.write_bytes(content)


def _show(result: dict[str, Any]) -> None:
    from dryerdaq.daq.study.correlate.text import closing_lines, fit_lines, point_rows

    # A terminal that lacks a sign shows a question mark, not a traceback.
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    print(*fit_lines(result), sep="\n")
    method = f"; h by {result['h_method']}" if result["h_method"] else ""
    print(f"Intervals are 95 %{method}.\n")
    print(columns(point_rows(result)))
    print("", *map(printable, closing_lines(result)), sep="\n")
