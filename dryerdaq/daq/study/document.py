"""A study as HTML. It has no script, and needs no network."""

import base64
from collections.abc import Sequence
from importlib.metadata import version

from dryerdaq.analysis.study.results import Study
from dryerdaq.daq.present.figures.plot import Plot
from dryerdaq.daq.present.figures.plots import plots
from dryerdaq.daq.present.report.assets import SHARED
from dryerdaq.daq.present.report.markup import Html, card, joined, notice, tag
from dryerdaq.daq.present.report.sections import section_table
from dryerdaq.daq.study.methods import methods
from dryerdaq.daq.study.tables import Table, headline, notices, tables
from dryerdaq.daq.study.text import KEY

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_NARROW_COLUMNS = 6

Figures = Sequence[tuple[Plot, bytes]]
"""Each with its SVG."""


def study_body(study: Study, figures: Figures | None = None) -> Html:
    """For a page that has the shared style sheet. The figures are drawn, unless they are given."""
    if figures is None:
        from dryerdaq.daq.present.figures.draw import drawn

        figures = [(plot, drawn(plot, ["svg"])[0]) for plot in plots(study)]
    pictures = joined(_figure(*each) for each in figures)
    return joined(
        map(notice, notices(study)),
        [tag("h2", "Figures"), tag("div.charts", pictures)] if pictures else None,
        tag("h2", "Results"),
        tag("p.quiet", KEY),
        tag("div.cards", map(_card, tables(study))),
        tag("h2", "Methods"),
        tag("p.card", methods(study)),
    )


def study_html(study: Study, figures: Figures | None = None) -> bytes:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Drying study: {headline(study)}"),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html((SHARED / "style.css").read_text(encoding="utf-8"))),
    )
    main = tag(
        "main.report",
        tag("p.eyebrow", "Drying study"),
        tag("h1", headline(study)),
        study_body(study, figures),
        tag("footer.quiet", f"Made by dryerdaq {version('dryerdaq')}."),
    )
    page = f'<!doctype html>\n<html lang="en">{head}<body>{main}</body></html>\n'
    return page.encode(errors="replace")


def _figure(plot: Plot, svg: bytes) -> Html:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = tag("img", src=source, alt=f"{plot.y_label} against {plot.x_label}")
    return tag("figure.card.picture", image, tag("figcaption.quiet", plot.caption))


def _card(table: Table) -> Html:
    part = table.part
    wide = len(part.columns) > _NARROW_COLUMNS or part.title == "Conditions"
    return card(part.title, section_table(part), tag("p.quiet", table.note), wide=wide)
