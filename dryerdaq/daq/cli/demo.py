"""The `demo` command and its live view in the terminal."""

import json
import logging
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dryerdaq.daq.cli.operate import headline
from dryerdaq.daq.cli.shared import stop_on_signals
from dryerdaq.daq.present.terminal import printable
from dryerdaq.daq.times import duration_text
from dryerdaq.errors import DryerdaqError, InputError

if TYPE_CHECKING:
    from rich.panel import Panel

    from dryerdaq.analysis.model import Summary
    from dryerdaq.daq.service.demo import Demo

commands = typer.Typer()

_FASTEST = 1e6
_BARS = "▁▂▃▄▅▆▇█"
_BARS_SHOWN = 60


@commands.command()
def demo(
    dryer: Annotated[str, typer.Argument(help="batch, tunnel, drum or bed.")] = "batch",
    speed: Annotated[
        float | None, typer.Option(help="Times real time. By default a run plays in about 20 s.")
    ] = None,
    influx: Annotated[
        str | None, typer.Option(metavar="URL", help="Also write to the database `dryers` there.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the summary and the simulator's truth as JSON.")
    ] = False,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the config and the run in this new folder.")
    ] = None,
    stay: Annotated[
        bool, typer.Option("--stay", help="Keep the live page up until Ctrl-C.")
    ] = False,
) -> None:
    """Run the real daemon against virtual instruments, with time sped up."""
    if speed is not None and not 1 <= speed <= _FASTEST:
        raise InputError(f"--speed {speed:g} is out of range. Give 1 to {_FASTEST:.0f}.")
    stop = stop_on_signals()
    from dryerdaq.daq.service.demo import staged
    from dryerdaq.daq.service.systemd import log_to_stderr

    log_to_stderr(logging.WARNING)
    with (
        tempfile.TemporaryDirectory(prefix="dryerdaq-demo-") as scratch,
        staged(dryer, data_dir or Path(scratch), speed, influx, stop) as staging,
    ):
        print(f"The live page is at {staging.url}", file=sys.stderr, flush=True)
        if as_json:
            print(json.dumps(staging.play(lambda: None), indent=2), flush=True)
        else:
            print(_beside_the_truth(_watch(staging), dryer), flush=True)
        if stay and not stop.is_set():
            print(f"The page stays at {staging.url} until Ctrl-C.", file=sys.stderr, flush=True)
            staging.linger()
    if influx and (unsent := staging.daemon.unforwarded):
        raise DryerdaqError(f"{unsent} samples did not reach InfluxDB. Check --influx.")


def _watch(staging: "Demo") -> "Summary":
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    with Live(console=console, auto_refresh=False, transient=not console.is_terminal) as live:
        if not console.is_terminal:
            return staging.play(lambda: None)
        return staging.play(lambda: live.update(_view(staging), refresh=True))


def _view(staging: "Demo") -> "Panel":
    from rich.panel import Panel
    from rich.table import Table
    from rich.text import Text

    from dryerdaq.daq.runs.results import find_run
    from dryerdaq.daq.store.records import from_json

    runs = staging.daemon.runs
    run = find_run(runs, "latest")
    samples = list(runs.samples(run.id))
    estimates = [from_json(sample.estimate) for sample in samples]
    elapsed = duration_text(samples[-1].elapsed_s if samples else 0.0)
    rows = [("time", f"{elapsed}, {len(samples)} samples")]
    rows += headline(estimates[-1] if estimates else {})
    rows.append(("rate so far", _bars([each.get("drying_rate_g_min") for each in estimates])))
    told = [event for event in runs.events(run.id) if event.kind != "run_started"]
    rows += [(duration_text(event.raised_s or 0.0), event.message) for event in told[-5:]]
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", justify="right", no_wrap=True)
    for label, text in rows:
        grid.add_row(label, Text(printable(text), style="bold cyan" if label == "period" else ""))
    return Panel(grid, title=f"A simulated {run.dryer} dryer", subtitle=staging.url, width=90)


def _bars(values: Sequence[float | None]) -> str:
    shown = values[:: 1 + (len(values) - 1) // _BARS_SHOWN] if values else []
    top = max((value for value in shown if value and value > 0), default=1.0)
    levels = [None if value is None else round(max(value, 0) / top * 7) for value in shown]
    return "".join(" " if level is None else _BARS[level] for level in levels)


def _beside_the_truth(summary: "Summary", dryer: str) -> str:
    from dryerdaq.analysis.dryers import dryer_kind
    from dryerdaq.analysis.wording import figure, words
    from dryerdaq.daq.present.readable import summary_text

    lines = [summary_text(summary, dryer_kind(dryer)), ""]
    for method, true in summary["truth"]["h_w_m2k"].items():
        if found := (summary["h"].get(method) or {}).get("value_w_m2k"):
            lines.append(
                f"h by {words(method)}: {figure(found, 4)} W/m²K found, {figure(true, 4)} in the "
                f"simulator ({found / true - 1:+.1%})"
            )
    return "\n".join(lines)
