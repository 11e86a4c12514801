"""Commands that add to the store or tidy it, whether or not the daemon is running."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dryerdaq.daq.cli import log_flags as flags
from dryerdaq.daq.cli.client import Client, NoDaemonError
from dryerdaq.daq.cli.shared import DEFAULT_CONFIG, ConfigOption, LabelsOption, RunArgument
from dryerdaq.daq.config.document import DEFAULT_SITE, data_dir, read_document
from dryerdaq.daq.present.terminal import printable
from dryerdaq.daq.runs.labels import labels_text, one_line, relabelled, split_labels
from dryerdaq.errors import DryerdaqError, InputError

if TYPE_CHECKING:
    from dryerdaq.daq.archive.arrivals import Order
    from dryerdaq.daq.archive.keeper import Keeper

commands = typer.Typer()


@commands.command("import")
def import_logs(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Logs, as for analyze; - is standard input."),
    ],
    name: Annotated[str, typer.Option(help="A name for the run. By default, its file's.")] = "",
    labels: LabelsOption = None,
    join: Annotated[
        bool, typer.Option("--join", help="The files hold one run, to be joined on time.")
    ] = False,
    dryer: flags.Dryer = None,
    column: flags.Columns = None,
    assignments: flags.Settings = None,
    run: flags.Run = None,
    sheet: flags.Sheet = None,
    lines: flags.Lines = None,
    decimal: flags.DecimalMark = None,
    encoding: flags.Encoding = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Store logs as finished runs, and print their ids."""
    from dryerdaq.daq.archive.arrivals import Order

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
    given = relabelled({}, split_labels(labels or ()))
    daemon = _daemon(config)
    with tempfile.TemporaryDirectory(prefix="dryerdaq-") as scratch:
        known = dict(_with_name(file, Path(scratch)) for file in files)
        order = Order(known, vars(request), one_line(name), given, join)
        answer = _upload(order, daemon) if daemon else _import_here(order, Path(scratch), config)
    for each in answer["runs"]:
        print(each["run"], flush=True)
        said = "is stored" if each["new"] else "was stored before, and is not added again"
        for line in (f"{each['name']} {said}.", *(f"warning: {w}" for w in each["warnings"])):
            print(f"  {printable(line)}", file=sys.stderr)
    for failure in answer["failed"]:
        print(f"dryerdaq: {printable(failure)}", file=sys.stderr)
    if answer["failed"]:
        raise typer.Exit(2)


@commands.command()
def rename(
    run: RunArgument,
    name: Annotated[str, typer.Argument(help="Its new name.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Give a run another name. Its id stays."""
    if daemon := _daemon(config):
        done = daemon.post("runs", run, "rename", name=name)
    else:
        with _keeper(config) as keeper:
            done = keeper.rename(run, name)
    print(f"{done['run']} " + (f"is named {done['name']}." if done["name"] else "has no name."))


@commands.command()
def label(
    run: RunArgument,
    labels: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY=VALUE...", help="Like pretreatment=blanched; KEY= removes one."
        ),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Set or remove a run's labels: the conditions by which a study groups it."""
    changes = split_labels(labels)
    if daemon := _daemon(config):
        done = daemon.post("runs", run, "label", labels=changes)
    else:
        with _keeper(config) as keeper:
            done = keeper.label(run, changes)
    print(f"{done['run']}: {labels_text(done['labels']) or 'no labels'}")


@commands.command()
def delete(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Ids or names of runs.")],
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Delete finished runs from the store, for good. InfluxDB keeps its copy."""
    from dryerdaq.daq.runs.results import INFLUX_KEEPS, deletable, find_run, stored_runs

    with stored_runs(config) as store:
        found = {run.id: run for run in (deletable(find_run(store, each)) for each in runs)}
        about = {
            run.id: printable(f"{run.id} {run.name}".rstrip()) + f" ({count:,} samples)"
            for run in found.values()
            for count in store.extent(run.id)[:1]
        }
    if not yes:
        _confirm(f"Delete {', '.join(about.values())} for good? {INFLUX_KEEPS}")
    daemon = _daemon(config)
    for run_id, text in about.items():
        if daemon:
            daemon.post("runs", run_id, "delete")
        else:
            with _keeper(config) as keeper:
                keeper.delete(run_id)
        print(f"Deleted {text}.")
    print(INFLUX_KEEPS)


def _confirm(question: str) -> None:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if not (answer := sys.stdin.readline() if sys.stdin else ""):
        print(file=sys.stderr)
        raise InputError("no answer came, so nothing was deleted. In a script, add --yes.")
    if answer.strip().lower() not in ("y", "yes"):
        raise DryerdaqError("nothing was deleted.")


def _daemon(config: Path) -> Client | None:
    """While one runs, it alone may write to the store."""
    try:
        client = Client(config)
        client.get("status")
    except NoDaemonError:
        return None
    return client


@contextmanager
def _keeper(config: Path) -> Iterator["Keeper"]:
    from dryerdaq.daq.archive.keeper import Keeper
    from dryerdaq.daq.store.opening import writable_runs

    document = read_document(config)
    with writable_runs(data_dir(config, document)) as runs:
        yield Keeper(runs, str(document.get("site", DEFAULT_SITE)))


def _with_name(file: str, scratch: Path) -> tuple[str, str]:
    if file != "-":
        return file, file
    with (path := scratch / "input").open("wb") as copy:
        shutil.copyfileobj(sys.stdin.buffer, copy)
    return str(path), "standard input"


def _import_here(order: "Order", scratch: Path, config: Path) -> dict[str, Any]:
    from dryerdaq.daq.archive.importing import prepare
    from dryerdaq.daq.present.progress import progress

    with progress("Importing") as tell:
        arrivals, failed = prepare(order, scratch, tell)
    if not arrivals:
        return {"runs": [], "failed": failed}
    with _keeper(config) as keeper:
        return {"runs": keeper.add(arrivals), "failed": failed}


def _upload(order: "Order", daemon: Client) -> dict[str, Any]:
    from dryerdaq.daq.archive.limits import MOST_UPLOAD_BYTES, TOO_LARGE

    contents, failed, room = [], [], MOST_UPLOAD_BYTES
    for path, name in order.files.items():
        try:
            with Path(path).open("rb") as file:
                contents.append((name, file.read(room + 1)))
        except OSError as error:
            failed.append(f"{name}: {error.strerror}. Check the path.")
            continue
        if (room := room - len(contents[-1][1])) < 0:
            raise InputError(TOO_LARGE)
    if not contents or (failed and order.join):
        return {"runs": [], "failed": failed}
    answer = daemon.upload("import", contents, order.as_options())
    return {"runs": answer["runs"], "failed": failed + answer["failed"]}
