"""A study's results as tables, which the text, the report and the workbook lay out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from dryerdaq.analysis.declared import declarations
from dryerdaq.analysis.results import H_UNIT
from dryerdaq.analysis.study.results import Measures, NusseltFit, Spread, Study
from dryerdaq.analysis.study.run import Labels
from dryerdaq.analysis.wording import figure, label_and_unit, words
from dryerdaq.daq.present.outline import Quantity, Section, section

MADE_UP = "Some or all of these runs are made up or simulated: they are not a measurement."
_MEASURES = {key: declaration for key, declaration, _ in declarations(Measures)}
_RUNS_NAMED = 4

Cells = dict[str, Quantity]


class Table(NamedTuple):
    sheet: str
    """Of the workbook."""
    part: Section
    note: str = ""


def tables(study: Study) -> list[Table]:
    found = [
        _conditions(study),
        *(_measure(study, key) for key in _MEASURES),
        _listed("Arrhenius", "Arrhenius fit, D = D₀·exp(−Ea/(R·T))", study.arrhenius),
        *_models(study),
        *_heat(study),
        _runs(study),
    ]
    return [table for table in found if table.part.rows]


def notices(study: Study) -> list[str]:
    """What a reader must know before using the numbers."""
    apart = defaultdict(list)
    for each in study.outliers:
        said = _MEASURES[each.result_key]
        values = f"{figure(each.value)} against {figure(each.others)} {said.unit}"
        apart[each.run].append(f"{said.label[0].lower()}{said.label[1:]} {values}")
    of_runs = defaultdict(list)
    for run in study.runs:
        for warning in run.warnings:
            of_runs[warning].append(run.run)
    return [
        *[MADE_UP] * study.simulated,
        *(f"{each.run} failed, and is not in the study: {each.reason}" for each in study.failed),
        *(f"{name} is left out, as asked." for name in study.left_out),
        *(
            f"{name} stands apart from its replicates: {'; '.join(values)}. It is kept in all "
            "results. Check its log; --leave-out drops it."
            for name, values in apart.items()
        ),
        *study.warnings,
        *(f"In {_some(names)}: {warning}" for warning, names in of_runs.items()),
    ]


def headline(study: Study) -> str:
    runs, conditions = len(study.runs), len(study.conditions)
    by = f", by {', '.join(study.by)}" if study.by else ""
    return f"{runs} run{'s' * (runs != 1)} in {conditions} condition{'s' * (conditions != 1)}{by}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _RUNS_NAMED
    return ", ".join(names[:_RUNS_NAMED]) + f" and {more} more" * (more > 0)


def _section(title: str, rows: Iterable[Cells]) -> Section:
    """A cell that a row lacks is left empty."""
    rows = list(rows)
    heads: list[str] = []
    for row in rows:
        place = 0
        for head in row:
            heads[place:place] = [head] * (head not in heads)
            place = heads.index(head) + 1
    return Section(title, rows=[[row.get(head) for head in heads] for row in rows])


def _labels(labels: Labels) -> Cells:
    cells = {}
    for key, value in labels.items():
        name, unit = (key, "") if isinstance(value, str) else label_and_unit(key)
        if value is not None:
            cells[f"label {key}"] = Quantity(name, value, unit, fitted=True)
    return cells


def _cells(part: object, *without: str) -> Cells:
    """A dataclass of results, with its labels first."""
    whole = section("", part, without=("labels", *without))
    own = {each.label: each for each in whole.quantities}
    return _labels(getattr(part, "labels", {})) | own


def _listed(sheet: str, title: str, parts: Iterable[object], note: str = "") -> Table:
    return Table(sheet, _section(title, map(_cells, parts)), note)


def _spread(spread: Spread, unit: str) -> Cells:
    cells = _cells(spread, "letters")
    cells |= {"Tukey": Quantity("Tukey", spread.letters)} if spread.letters else {}
    return {k: each._replace(unit=unit * (k in ("Mean", "SD"))) for k, each in cells.items()}


def _parameters(spreads: Mapping[str, Spread]) -> Cells:
    cells = {}
    for name, spread in spreads.items():
        cells["Runs"] = Quantity("Runs", spread.n)
        cells[name] = Quantity(name, spread.mean.value, fitted=True)
        if spread.sd is not None:
            cells[f"SD of {name}"] = Quantity(f"SD of {name}", spread.sd)
    return cells


def _conditions(study: Study) -> Table:
    rows = (
        _labels(each.labels)
        | {"runs": Quantity("Runs", ", ".join(each.run_names))}
        | ({"model": Quantity("Best model", words(each.best_model))} if each.best_model else {})
        for each in study.conditions
    )
    return Table("Conditions", _section("Conditions", rows))


def _measure(study: Study, key: str) -> Table:
    title, unit, basis = _MEASURES[key].label, _MEASURES[key].unit, study.basis
    if key in ("drying_time_min", "mean_rate_g_min"):
        title += ", to " + (f"MR = {basis.dry_at_ratio}" if basis.dry_at_ratio else "the target")
    elif key == "h_w_m2k":
        title += f", by {words(basis.h_method or '')}"
    elif key == "diffusivity_m2_s" and basis.diffusivity_from == "slope":
        title += ", apparent"
    rows = (
        _labels(each.labels) | _spread(spread, unit)
        for each in study.conditions
        if (spread := getattr(each.measures, key))
    )
    note = ""
    if test := next((each for each in study.anova if each.result_key == key), None):
        p = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"
        verdict = "The conditions differ" if test.differ else "No difference is shown"
        note = f"{verdict}: F({test.freedom[0]}, {test.freedom[1]}) = {figure(test.f)}, {p}."
    return Table("Conditions", _section(title, rows), note)


def _models(study: Study) -> Iterator[Table]:
    if not study.models:
        return
    note = "Ranked by AICc in each run. R², RMSE and χ² are means over the runs fitted."
    yield _listed("Models", "Thin-layer models", study.models, note)
    best = study.models[0]
    rows = (
        _labels(each.labels) | _parameters(each.parameters)
        for each in study.conditions
        if each.parameters
    )
    title = f"Parameters of the {words(best.model)} model"
    yield Table("Models", _section(title, rows), f"{best.formula}, with t in minutes.")


def _heat(study: Study) -> Iterator[Table]:
    rows = []
    for each in study.conditions:
        heating, fit = each.measures.heating_coefficient_per_s, each.heating_r_squared
        cells = {"C": Quantity("C", heating.mean.value, "1/s")} if heating else {}
        cells |= {"R²": Quantity("R² of C", fit.mean.value, fitted=True)} if fit else {}
        for method, h in each.h_by_method_w_m2k.items():
            cells[f"h {method}"] = Quantity(words(method), h.mean.value, H_UNIT)
        rows += [_labels(each.labels) | cells] if len(cells) > 1 else []
    yield Table("Heat transfer", _section("h by each method", rows), "Means of the replicates.")
    note = f"Against the h by {words(study.basis.h_method or '')}, over the conditions' means."
    yield _listed("Heat transfer", "Correlations, ranked", study.correlations, note)
    for formula in dict.fromkeys(fit.formula for fit in study.nusselt_fits):
        fits = [fit for fit in study.nusselt_fits if fit.formula == formula]
        held = "".join(f" {k} is held at {figure(value)}." for k, value in fits[0].held.items())
        part = _section("A correlation fitted to these runs", chain(*map(_constants, fits)))
        yield Table("Heat transfer", part, f"{formula}.{held}")


def _constants(fit: NusseltFit) -> Iterator[Cells]:
    error = Quantity("Mean relative error", fit.mean_relative_error_pct, "%")
    for name, constant in fit.constants.items():
        value = Quantity("Value", constant.value, ends=constant.ends, fitted=True)
        yield _labels(fit.labels) | {"name": Quantity("Constant", name), "value": value, "E": error}


def _runs(study: Study) -> Table:
    rows = (
        {"run": Quantity("Run", each.run)}
        | _cells(each, "run", "warnings", *["air_temperature_c"] * _as_labelled(study))
        | _cells(each.measures)
        for each in study.runs
    )
    return Table("Runs", _section("Runs", rows))


def _as_labelled(study: Study) -> bool:
    return all(run.air_temperature_c == run.labels.get("air_temperature_c") for run in study.runs)
