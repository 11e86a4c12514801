"""Typed results as labelled quantities in sections, which text, workbook and page lay out.

All comes from the results' declarations, so a new result needs nothing here.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any, NamedTuple

from dryerdaq.analysis.declared import declarations
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.results import RunResults
from dryerdaq.analysis.wording import label_and_unit, time_unit, with_interval, words

_WORDED_APART = (
    "samples", "constant_rate", "h", "h_skipped", "headline_h", "headline_h_w_m2k",
    "headline_h_reason", "periods", "events", "warnings",
)  # fmt: skip


class Quantity(NamedTuple):
    label: str
    value: "float | str | list[Quantity]"
    """A list holds a curve's parameters, or the inputs of a formula."""
    unit: str = ""
    ends: Sequence[float | None] = ()
    """Of its 95 % interval."""
    fitted: bool = False

    def text(self, with_unit: bool = True) -> str:
        """`with_unit`, a long time is told in minutes or hours."""
        if isinstance(self.value, str):
            return self.value
        if isinstance(self.value, list):
            return ", ".join(f"{each.label} = {each.text()}".lstrip(" =") for each in self.value)
        value, ends, unit = self.value, self.ends, self.unit if with_unit else ""
        if unit == "s":
            unit, seconds = time_unit(abs(value))
            value, ends = value / seconds, [end and end / seconds for end in ends]
        return with_interval(value, ends, unit, fitted=self.fitted)

    @property
    def heading(self) -> str:
        """Its label, with the unit of a list, whose `text` has none."""
        return (
            f"{self.label}, in {self.unit}"
            if isinstance(self.value, list) and self.unit
            else self.label
        )


@dataclass(frozen=True)
class Section:
    title: str
    quantities: list[Quantity] = field(default_factory=list)
    sections: list["Section"] = field(default_factory=list)
    rows: list[list[Quantity | None]] = field(default_factory=list)
    """A table. Each column holds one result, and is known in some row."""

    def __bool__(self) -> bool:
        return bool(self.quantities or self.sections or self.rows)

    @property
    def columns(self) -> list[Quantity]:
        return [next(filter(None, column)) for column in zip(*self.rows, strict=True)]


def own_sections(results: RunResults) -> list[Section]:
    """All but what every kind of dryer has, which each layout words in its own way."""
    whole = section("Other results", results, without=_WORDED_APART)
    return list(filter(None, [Section(whole.title, whole.quantities), *whole.sections]))


def section(title: str, part: object, without: Collection[str] = ()) -> Section:
    """A dataclass of results. What is not known is left out."""
    made = Section(title)
    for key, declaration, _ in declarations(type(part)):
        value, label = getattr(part, key), declaration.label
        if key in without or value is None or not label:
            continue
        if is_dataclass(value):
            made.sections.append(section(label, value))
        elif isinstance(value, list | tuple) and any(map(is_dataclass, value)):
            made.sections.append(_table(label, value))
        elif isinstance(value, Mapping) and any(map(is_dataclass, value.values())):
            parts = [section(words(name), each) for name, each in value.items()]
            made.sections.append(Section(label, sections=parts))
        elif isinstance(value, Mapping):
            made.sections.append(Section(label, _named(value, declaration.fitted)))
        elif quantity := _quantity(label, value, declaration.unit, declaration.fitted):
            made.quantities.append(quantity)
    made.sections[:] = filter(None, made.sections)
    return made


def _table(title: str, parts: Sequence[object]) -> Section:
    columns = filter(any, zip(*map(_cells, parts), strict=False))
    return Section(title, rows=[list(row) for row in zip(*columns, strict=True)])


def _cells(part: object) -> Iterator[Quantity | None]:
    for key, declaration, hint in declarations(type(part)):
        value = getattr(part, key)
        if isinstance(hint, type) and is_dataclass(hint):
            yield from _cells(value or hint())
        else:
            yield _quantity(declaration.label, value, declaration.unit, declaration.fitted)


def _named(values: Mapping[str, object], fitted: bool) -> list[Quantity]:
    """A parameter's name is a symbol of its formula. Any other name ends in its unit."""
    named = [
        ((name, "") if fitted else label_and_unit(name), each) for name, each in values.items()
    ]
    return list(
        filter(None, (_quantity(label, each, unit, fitted) for (label, unit), each in named))
    )


def _quantity(label: str, value: Any, unit: str, fitted: bool) -> Quantity | None:
    match value:
        case Interval():
            return Quantity(label, value.value, unit, value.ends, fitted)
        case bool():
            return Quantity(label, "yes" if value else "no")
        case int() | float():
            return Quantity(label, value, unit, fitted=fitted)
        case str() if value:
            return Quantity(label, words(value) if value.isidentifier() else value)
        case Mapping() if value:
            return Quantity(label, _named(value, fitted), unit)
        case [str(), *_]:
            return Quantity(label, ", ".join(map(words, value)))
        case [_, *_]:
            return Quantity(label, [Quantity("", each, fitted=fitted) for each in value], unit)
    return None
