"""The report: one HTML file that needs no network. Its text can be read without JavaScript."""

import base64
import gzip
import hashlib
import time
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

from dryerdaq.analysis.declared import from_json
from dryerdaq.analysis.model import Summary
from dryerdaq.analysis.wording import words
from dryerdaq.daq.present.export import RunTable
from dryerdaq.daq.present.report.assets import SHARED, plotly_script
from dryerdaq.daq.present.report.charts import charts
from dryerdaq.daq.present.report.markup import (
    Content,
    Html,
    badge,
    card,
    joined,
    moment,
    notice,
    pairs,
    tag,
    typed,
)
from dryerdaq.daq.present.report.quantities import plotted
from dryerdaq.daq.present.report.sections import event_list, results
from dryerdaq.daq.present.report.series import Series
from dryerdaq.daq.present.report.tiles import final_tiles
from dryerdaq.daq.present.report.view import RunView, entry_times, gap_starts, thinning_note
from dryerdaq.daq.store.records import RunRecord, to_json
from dryerdaq.daq.times import duration_text, iso_text

_MOST_EVENTS = 1000
_PACKING = 4  # higher levels of gzip take twice the time, to save 4 %
_OPEN = "This run was still open when the report was made, so its results may change."


def render_report(table: RunTable, record: RunRecord | None = None) -> Iterator[bytes]:
    """The file, in pieces. A stored run's `record` adds its schedule and instruments.

    All that can fail is done before this returns.
    """
    series = Series(plotted(table.kind, table.fields))
    series.add(table.rows(), gap_starts(table.events), entry_times(table.events))
    summary = table.summary()
    found = from_json(table.kind.run_results, summary)
    view = RunView(table.name, table.kind, series, table.events, found)
    plotly = plotly_script().read_bytes()
    scripts = [(SHARED / name).read_bytes() for name in ("charts.js", "report.js")]
    hashes = [base64.b64encode(hashlib.sha256(js).digest()).decode() for js in (plotly, *scripts)]
    allowed = " ".join(f"'sha256-{each}'" for each in hashes)
    policy = (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{table.name}: drying report"),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html((SHARED / "style.css").read_text(encoding="utf-8"))),
    )
    # With no < in it, no text in the data can end its element.
    data = Html(to_json(charts(view)).replace("<", r"\u003c"))
    body = joined(
        _body(view, table, summary, record), tag("script", data, type="application/json", id="data")
    )
    pieces = [f'<!doctype html>\n<html lang="en">{head}<body>{body}'.encode(errors="replace")]
    packed = base64.b64encode(gzip.compress(plotly, _PACKING, mtime=0))  # report.js unpacks it
    pieces += [b'\n<script type="application/gzip" id="plotly">', packed, b"</script>"]
    for script in scripts:
        pieces += [b"\n<script>", script, b"</script>"]
    return iter([*pieces, b"</body></html>\n"])


def _body(view: RunView, table: RunTable, summary: Summary, record: RunRecord | None) -> Html:
    warnings = [_OPEN] * bool(record and not record.ended_by) + summary.get("warnings", [])
    disturbances = [event for event in view.events if event["kind"] == "disturbance"]
    others = [event for event in view.events if event["kind"] != "disturbance"]
    made = [f"Made by dryerdaq {version('dryerdaq')} at ", moment(iso_text(time.time_ns())), "."]
    return tag(
        "main.report",
        tag("p.eyebrow", "Drying report"),
        tag("h1", table.name, " ", badge("simulated", "warning") if _simulated(table) else None),
        tag("p.about", _about(table, record)),
        map(notice, warnings),
        final_tiles(view),
        tag("h2", "Figures"),
        tag("noscript", notice("The figures need JavaScript. All results are in the tables.")),
        thinning_note(view),
        tag("div.charts", id="charts"),
        tag("h2", "Results"),
        tag("p.quiet", "In brackets: 95 % intervals. Times count from the first sample."),
        tag("div.cards", results(view)),
        tag("h2", "What happened"),
        tag(
            "div.cards",
            event_list("Events and notes", others, _MOST_EVENTS),
            event_list("Disturbances", disturbances, _MOST_EVENTS)
            or card("Disturbances", tag("p", "None was found."), wide=True),
        ),
        tag("h2", "Config used"),
        tag("div.cards", _settings(table), _wiring(record), _source(summary.get("source"))),
        tag("section", tag("h2", "Further figures"), tag("div.charts", id="further")),
        tag("footer.quiet", made, " Figures by plotly.js, under the MIT licence."),
    )


def _simulated(table: RunTable) -> bool:
    return bool(table.info.get("simulated"))


def _about(table: RunTable, record: RunRecord | None) -> Content:
    dryer = f"{table.kind.name.capitalize()} dryer"
    if record is None:
        start = str(table.info.get("start", "")).replace("T", " ")
        return f"{dryer} · from the file {table.info.get('file')}" + f" · {start}" * bool(start)
    if imported := record.wiring.get("imported"):
        return f"{dryer} · run {record.id} · imported from {imported['source']['file']}"
    where = f"{dryer} · rig {record.rig} · site {record.site} · run {record.id} · started "
    return [where, moment(iso_text(record.started_ns))]


def _settings(table: RunTable) -> Html:
    defaults = {
        key: getattr(table.kind.settings, key, None)
        for key in table.kind.setting
        if key not in table.settings
    }
    units = {key: spec.unit for key, spec in table.kind.setting.items()}
    assumed = [
        (key, f"{typed(value)} {units[key].replace('delta_degC', 'K')}")
        for key, value in defaults.items()
        if value is not None
    ]
    given = pairs((key, typed(value)) for key, value in table.settings.items())
    return joined(
        card("Settings, as given", given or tag("p", "None was given.")),
        card("Settings left at their defaults", pairs(assumed)),
    )


def _wiring(record: RunRecord | None) -> Html | None:
    if record is None or not record.schedule:
        return None
    stages = [
        f"every {every_s:g} s " + (f"for {duration_text(for_s)}" if for_s else "until stopped")
        for every_s, for_s in record.schedule
    ]
    inputs = [("schedule", ", then ".join(stages)), *record.wiring["inputs"].items()]
    instruments = [
        [tag("h4", name), pairs((key, typed(value)) for key, value in _flattened(config))]
        for name, config in record.wiring["instruments"].items()
    ]
    return joined(card("Schedule and inputs", pairs(inputs)), card("Instruments", instruments))


def _flattened(config: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{name}", each) for name, each in value.items())
        else:
            yield key, value


def _source(source: Mapping[str, Any] | None) -> Html | None:
    if not source:
        return None
    found = [(key, source[key]) for key in ("file", "sheet") if source.get(key)]
    found += [
        (words(role), f"column {column['header']!r}, read as {column['read_as']}")
        for role, column in source["columns"].items()
    ]
    return card("How the file was read", pairs(found))
