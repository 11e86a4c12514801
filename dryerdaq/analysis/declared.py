"""How a result is declared, and its way to and from JSON.

A result is a field of a frozen dataclass, named as its JSON key: `rate_g_min: Interval | None =
result("Drying rate", "g/min")`. An interval gets a second key, here `rate_ci_g_min`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kind import Result
from dryerdaq.analysis.model import Estimate, Event
from dryerdaq.analysis.uncertainty import as_fields, with_bounds
from dryerdaq.analysis.wording import stem_and_suffix

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Declaration:
    """See `result`."""

    label: str
    unit: str
    fitted: bool
    inline: bool
    optional: bool
    interval_key: str | None


def result(
    label: str,
    unit: str = "",
    *,
    default: Any = None,
    fitted: bool = False,
    inline: bool = False,
    optional: bool = False,
    interval_key: str | None = None,
) -> Any:
    """A field that holds a number, an `Interval`, words, further results, or many of these.

    The numbers of a `fitted` curve are shown with enough digits to draw it again. The results of an
    `inline` part, or its named intervals, lie among its parent's in JSON. An `optional` result has
    no key while it is None. `interval_key` keeps a released key that does not follow the rule.
    A result with no label is in JSON only.
    """
    declaration = Declaration(label, unit, fitted, inline, optional, interval_key)
    return field(default_factory=lambda: default, metadata={"result": declaration})


def declarations(part: type) -> list[tuple[str, Declaration, Any]]:
    """Each result of a dataclass: its key, its declaration, and its type without None."""
    return _declarations(part)


@cache
def _declarations(part: type) -> list[tuple[str, Declaration, Any]]:
    hints = get_type_hints(part)
    return [(each.name, each.metadata["result"], _known(hints[each.name])) for each in fields(part)]


def _known(hint: Any) -> Any:
    if get_origin(hint) is UnionType and NoneType in get_args(hint):
        return get_args(hint)[0]
    return hint


def _interval_key(key: str, declaration: Declaration, hint: Any) -> str | None:
    """Such as rate_ci_g_min for rate_g_min, and ci_m2_s for value_m2_s."""
    if hint is not Interval and get_args(hint) != (str, Interval):
        return None
    stem, suffix = stem_and_suffix(key)
    by_rule = f"{stem}_ci_{suffix}".removeprefix("value_").removesuffix("_")
    return declaration.interval_key or by_rule


def to_json(part: object) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, declaration, hint in declarations(type(part)):
        value = getattr(part, key)
        if declaration.inline and isinstance(value, Mapping):
            for name, each in value.items():
                entries |= {name: each.value, f"{name}_ci": _ends(each)}
        elif declaration.inline:
            entries |= to_json(value or hint())
        elif value is not None or not declaration.optional:
            entries[key] = _plain(value)
            if interval_key := _interval_key(key, declaration, hint):
                entries[interval_key] = _ends(value)
    return entries


def _plain(value: Any) -> Any:
    if isinstance(value, Interval | Enum):
        return value.value
    if isinstance(value, Event):
        return value.as_json()
    if is_dataclass(value):
        return to_json(value)
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _ends(value: Interval | Mapping[str, Interval] | None) -> Any:
    if isinstance(value, Mapping):
        return {key: _ends(each) for key, each in value.items()}
    return list(value.ends) if value and value.ends != (None, None) else None


def from_json(part: type[T], entries: Mapping[str, Any]) -> T:
    """What a stored run lacks, as it was analysed by an older version, keeps its default."""
    found = {}
    for key, declaration, hint in declarations(part):
        if declaration.inline and get_origin(hint) is Mapping:
            names = [name for name in entries if f"{name}_ci" in entries]
            found[key] = {n: _typed(Interval, entries[n], entries[f"{n}_ci"]) for n in names}
        elif declaration.inline:
            found[key] = from_json(hint, entries)
        elif entries.get(key) is not None:
            ends = entries.get(_interval_key(key, declaration, hint) or "")
            found[key] = _typed(hint, entries[key], ends)
    return part(**found)


def _typed(hint: Any, value: Any, ends: Any = None) -> Any:
    hint = _known(hint)
    origin = get_origin(hint)
    if value is None:
        return None
    if hint is Interval:
        given = zip(("low", "high"), ends or (), strict=False)
        return Interval(value, **{side: end for side, end in given if end is not None})
    if hint is Event:
        return Event.from_json(value)
    if origin is Mapping:
        inner = get_args(hint)[1]
        return {key: _typed(inner, each, (ends or {}).get(key)) for key, each in value.items()}
    if origin is Sequence:
        return [_typed(get_args(hint)[0], each) for each in value]
    if origin is UnionType and isinstance(value, Mapping):
        hint = max(get_args(hint), key=lambda part: _likeness(part, value))
    if isinstance(hint, type) and issubclass(hint, Enum):
        return hint(value)
    return from_json(hint, value) if isinstance(hint, type) and is_dataclass(hint) else value


def _likeness(part: type, entries: Mapping[str, Any]) -> int:
    return sum(key in entries for key, _, _ in declarations(part))


def live_results(part: type) -> list[Result]:
    """Declares a flat dataclass of results as fields of the estimates too."""
    results = []
    for key, declaration, hint in declarations(part):
        if hint is Interval:
            results += with_bounds(*stem_and_suffix(key), declaration.label, declaration.unit)
        else:
            results.append(Result(key, declaration.label, declaration.unit, hint is not float))
    return results


def live_fields(part: object) -> Estimate:
    """Those fields. What is not known is absent, and a list of words is joined by commas."""
    estimate: Estimate = {}
    for key, _, _ in declarations(type(part)):
        value = getattr(part, key)
        if isinstance(value, Interval):
            estimate |= as_fields(*stem_and_suffix(key), value)
        elif isinstance(value, list | tuple):
            estimate |= {key: ",".join(value)} if value else {}
        elif value is not None:
            estimate[key] = value
    return estimate
