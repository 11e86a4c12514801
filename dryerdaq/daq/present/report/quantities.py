"""What a run's fields are called and how they belong together, from its kind's declarations."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.wording import label_and_unit, words
from dryerdaq.daq.present.report.markup import sentence_case

_NUMBER = re.compile(r"_(\d+)(?=_|$)")
_PERIODS = {"warm_up": "Warm-up"}


@dataclass(frozen=True, slots=True)
class Plotted:
    field: str
    label: str
    unit: str
    measured: bool
    bounds: tuple[str, str] | None = None
    """The fields of its 95 % interval."""

    @property
    def axis(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def measured(kind: DryerKind, field: str) -> Plotted:
    label, unit = label_and_unit(field)
    if f"outlet_{label.removeprefix('air ').replace(' ', '_')}" in kind.role:
        label = f"inlet {label.removeprefix('air ')}"
    return Plotted(field, sentence_case(label), unit, measured=True)


def estimated(kind: DryerKind) -> dict[str, Plotted]:
    """The results that are numbers, by field. An interval's ends go with their value."""
    return {
        name: Plotted(name, result.label, result.unit, False, result.bounds)
        for name, result in kind.result.items()
        if not result.text
    }


def plotted(kind: DryerKind, fields: Iterable[str]) -> dict[str, Plotted]:
    """All of `fields` that can be drawn against time, with the kind's own results."""
    results = {result.name for result in kind.results}
    recorded = [f for f in fields if f not in results and not f.endswith("_stable")]
    overall = {f: each for f, each in estimated(kind).items() if not numbered(f)}
    return {field: measured(kind, field) for field in recorded} | overall


def numbered(field: str) -> tuple[str, int] | None:
    """Such as ("h_com_w_m2k", 3) for h_com_3_w_m2k: the family, and the number in it."""
    match = _NUMBER.search(field)
    return (_NUMBER.sub("", field, count=1), int(match[1])) if match else None


def period_name(period: str) -> str:
    return _PERIODS.get(period) or sentence_case(words(period))


def method_name(kind: DryerKind, method: str) -> str:
    """A method of h, in the words of the kind's own result."""
    labels = {result.name: result.label for result in kind.results}
    label = labels.get(f"h_{method}_w_m2k", "")
    if label.startswith("h "):
        name = re.sub("^h (from|in) (the )?", "", label)
        return sentence_case(name)
    return sentence_case(words(method)) + (f", {label}" if label and " " not in label else "")
