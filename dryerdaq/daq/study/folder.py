"""A study's files: figures, a workbook, the report, the methods and the JSON."""

import io
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from pathlib import Path

from dryerdaq.analysis.declared import to_json
from dryerdaq.analysis.study.compare import compare
from dryerdaq.analysis.study.conditions import label_text
from dryerdaq.analysis.study.results import Curves, Study
from dryerdaq.analysis.study.run import Run
from dryerdaq.daq.present.figures.plots import plots
from dryerdaq.daq.present.outline import Section
from dryerdaq.daq.present.workbook import Cells, Title, section_rows, workbook
from dryerdaq.daq.study.document import study_html
from dryerdaq.daq.study.methods import methods_markdown
from dryerdaq.daq.study.tables import Table, headline, notices, tables
from dryerdaq.errors import InputError

log = logging.getLogger(__name__)

FORMATS = ("svg", "pdf", "png")
_WIDTHS = [22] * 24
_CURVES = {
    "moisture_ratio": ("Moisture ratio", "Time (min)"),
    "fitted_ratio": ("Fitted moisture ratio", "Time (min)"),
    "product_temperature_c": ("Product temperature (°C)", "Time (min)"),
    "rate_db_min": ("Drying rate (kg/kg/min)", "Moisture, dry basis (kg/kg)"),
    "rate_g_min": ("Drying rate (g/min)", "Moisture ratio"),
}

Files = Iterable[tuple[str, bytes]]


def study_files(
    study: Study, progress: Callable[[float], None] = lambda done: None
) -> Iterator[tuple[str, bytes]]:
    """Each file's path within the folder, and its content."""
    from dryerdaq.daq.present.figures.draw import drawn

    found, figures = plots(study), []
    for done, plot in enumerate(found, 1):
        files = dict(zip(FORMATS, drawn(plot, FORMATS), strict=True))
        figures.append((plot, files["svg"]))
        yield from ((f"figures/{plot.name}.{end}", content) for end, content in files.items())
        progress(done / len(found))
    yield "report.html", study_html(study, figures)
    yield "study.xlsx", _workbook(study)
    yield "methods.md", methods_markdown(study, found).encode(errors="replace")
    yield "study.json", study_json(study).encode()


def study_json(study: Study) -> str:
    return json.dumps(to_json(study), indent=1, allow_nan=False)


def write_run_figures(run: Run, folder: Path) -> list[Path]:
    """The figures of one run, which is a study of one."""
    from dryerdaq.daq.present.figures.draw import drawn

    check_folder(folder, "--figures")
    if not (found := plots(compare([run]))):
        raise InputError(f"--figures: {run.name} has no drying curve to draw. Use its HTML report.")
    files = (
        (f"{plot.name}.{end}", content)
        for plot in found
        for end, content in zip(FORMATS, drawn(plot, FORMATS), strict=True)
    )
    return write_files(files, folder)


def check_folder(folder: Path, flag: str) -> None:
    """Refuse before the work."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{flag} {folder}: {nearest} is a file. Name a folder.")


def write_files(files: Files, folder: Path, inputs: Sequence[Path] = ()) -> list[Path]:
    """Nothing is written unless all can be made, and never over one of the `inputs`."""
    contents = {folder / name: content for name, content in files}
    for path in filter(Path.exists, contents):
        if any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is one of the inputs, and stays. Name another folder.")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    for place in {path.parent for path in contents if path.suffix == ".pdf"}:
        if old := sorted(path.stem for path in place.glob("*.pdf") if path not in contents):
            log.warning("warning: in %s, these are from before: %s.", place, ", ".join(old))
    return list(contents)


def _workbook(study: Study) -> bytes:
    found, out = tables(study), io.BytesIO()
    with workbook(out) as book:
        for name in dict.fromkeys(table.sheet for table in found):
            rows = (row for table in found if table.sheet == name for row in _rows(table))
            book.sheet(name, [headline(study)], _WIDTHS, rows)
        if curves := list(_curve_rows(study)):
            book.sheet("Curves", ["Condition", "y", "x", "At x", "Mean", "SD"], _WIDTHS, curves)
        if said := notices(study):
            book.sheet("Warnings", ["Warning"], [160], ([each] for each in said))
    return out.getvalue()


def _rows(table: Table) -> Iterator[Cells]:
    yield from ([], [Title(table.part.title)])
    yield from section_rows(Section("", rows=table.part.rows))
    yield from [[table.note]] * bool(table.note)


def _curve_rows(study: Study) -> Iterator[Cells]:
    """The figures' points, for those who draw their own."""
    for condition in study.conditions:
        for key in (each.name for each in fields(Curves)):
            curve, name = getattr(condition.curves, key), label_text(condition.labels)
            for place, x in enumerate(curve.x if curve else ()):
                yield [name, *_CURVES[key], x, curve.mean[place], *curve.sd[place : place + 1]]
