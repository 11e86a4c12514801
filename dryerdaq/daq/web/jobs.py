"""What the workers do for imports and studies. Only they import what that takes."""

import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from dryerdaq.daq.archive.arrivals import Arrival, Order
from dryerdaq.daq.present.report.markup import Html
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.store.runs import Runs

STUDY_FORMATS = ("json", "html", "zip")


class ShownStudy(NamedTuple):
    headline: str
    body: Html
    keys: Sequence[str]
    """Those by which its runs can be grouped."""
    by: Sequence[str]


def read_logs(runs: Runs, order: Order, folder: Path) -> tuple[list[Arrival], list[str]]:
    from dryerdaq.daq.archive.importing import prepare

    return prepare(order, folder)


def show_study(runs: Runs, chosen: Sequence[RunRecord], by: Sequence[str]) -> ShownStudy:
    from dryerdaq.daq.study.document import study_body
    from dryerdaq.daq.study.gather import study_of_runs
    from dryerdaq.daq.study.tables import headline

    study = study_of_runs(runs, chosen, by)
    return ShownStudy(headline(study), study_body(study), study.keys, study.by)


def write_study(
    runs: Runs, chosen: Sequence[RunRecord], by: Sequence[str], form: str, out: BinaryIO
) -> None:
    from dryerdaq.daq.study.document import study_html
    from dryerdaq.daq.study.folder import study_files, study_json
    from dryerdaq.daq.study.gather import study_of_runs

    study = study_of_runs(runs, chosen, by)
    if form != "zip":
        out.write(study_html(study) if form == "html" else study_json(study).encode())
        return
    files = list(study_files(study))  # first, so that a failure can still be told
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(name, content)
