"""A study as plain text."""

import textwrap
from itertools import compress

from dryerdaq.analysis.study.results import Study
from dryerdaq.daq.present.readable import paragraphs
from dryerdaq.daq.present.report.markup import sentence_case
from dryerdaq.daq.present.terminal import columns
from dryerdaq.daq.study.tables import Table, headline, notices, tables

_WIDTH = 100
_MOST_NOTICES = 30
KEY = (
    "In brackets: 95 % intervals, from the scatter of the runs. SD: standard deviation. "
    "Conditions that share a Tukey letter are not shown to differ."
)


def study_text(study: Study) -> str:
    """The table of each run is too wide for a terminal, and is left to the files."""
    shown = [_lines(table) for table in tables(study) if table.sheet != "Runs"]
    said = notices(study)
    if (more := len(said) - (most := _MOST_NOTICES + len(study.failed))) > 0:
        said[most:] = [f"And {more} more, which --json and the files of --output list."]
    warnings = [line for each in said for line in _wrapped(each, "  - ", "    ")]
    return paragraphs(
        [[headline(study)], *shown, ["Warnings", *warnings] if warnings else [], _wrapped(KEY)]
    )


def _lines(table: Table) -> list[str]:
    heads = table.part.columns
    rows = [
        [sentence_case(head.label) + f" ({head.unit})" * bool(head.unit) for head in heads],
        *([cell.text(with_unit=False) if cell else "-" for cell in row] for row in table.part.rows),
    ]
    kept = [head.label != "Formula" for head in heads]  # too wide; the files have them
    rows = [list(compress(row, kept)) for row in rows]
    return [table.part.title, *columns(rows, "  ").split("\n"), *_wrapped(table.note, "  ", "  ")]


def _wrapped(text: str, first: str = "", then: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=then,
        break_on_hyphens=False,
        break_long_words=False,
    )
