"""How a kind of dryer declares its inputs, settings, results and schedule.

Config, files, the store, InfluxDB and the live page all work from these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dryerdaq.analysis.model import Analysis
from dryerdaq.errors import InputError, suggest

if TYPE_CHECKING:
    from dryerdaq.analysis.results import RunResults


@dataclass(frozen=True, slots=True)
class Measure:
    """A physical quantity as it is recorded: in `unit`, which is `to_si` times the SI unit."""

    unit: str
    suffix: str
    to_si: float = 1.0


MASS = Measure("g", "g", 1e-3)
TEMPERATURE = Measure("degC", "c")
PERCENT = Measure("%", "pct", 1e-2)
SPEED = Measure("m/s", "m_s")
PRESSURE = Measure("Pa", "pa")


@dataclass(frozen=True, slots=True)
class Role:
    """An input that an analysis understands."""

    name: str
    measure: Measure
    doc: str
    from_polls: bool = False
    """The daemon works it out. It is not wired, entered by hand or looked for in others' logs."""

    @property
    def field(self) -> str:
        """Its name in the store, in exports and in InfluxDB, such as `mass_g`."""
        return f"{self.name}_{self.measure.suffix}"


@dataclass(frozen=True, slots=True)
class Result:
    """A field of the estimates. It is a float, or with `text` a word or words of our own."""

    name: str
    label: str
    unit: str = ""
    text: bool = False
    bounds: tuple[str, str] | None = None
    """The fields of its 95 % interval."""
    is_bound: bool = False


@dataclass(frozen=True, slots=True)
class Stage:
    """Part of a schedule: a sample `every_s` seconds, `for_s` seconds long or until stopped."""

    every_s: float
    for_s: float | None = None


@dataclass(frozen=True, slots=True)
class Setting:
    """How to read a key of a rig's config. See `setting`."""

    doc: str
    unit: str
    shape: str
    choices: tuple[str, ...]
    above: float | None
    at_least: float | None
    at_most: float | None

    def chosen(self, word: object) -> str:
        if self.choices and word not in self.choices:
            raise InputError(f"{word!r} is not known. {suggest(str(word), self.choices)}")
        return str(word)

    def within_bounds(self, number: float, typed: object) -> float:
        if self.above is not None and number <= self.above:
            bound = f"above {self.above:g}"
        elif self.at_least is not None and number < self.at_least:
            bound = f"at least {self.at_least:g}"
        elif self.at_most is not None and number > self.at_most:
            bound = f"at most {self.at_most:g}"
        else:
            return number
        unit = self.unit.removeprefix("delta_") or "(a ratio: 0.1 is '10 %')"
        raise InputError(f"{typed} is out of range. It must be {bound} {unit}.")


def setting(
    doc: str,
    unit: str = "",
    *,
    default: Any = None,
    shape: str = "number",
    choices: tuple[str, ...] = (),
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Any:
    """A field of a frozen settings dataclass, which users set in config or with `--set`.

    `shape` is "number", "list" (a tuple of numbers), "table" (numbers by name, the names from
    `choices`), "word" (one of `choices`) or "flag". Numbers arrive in `unit`, within the bounds.
    The unit "" is a ratio, typed as 0.1 or "10 %"; "delta_degC" is a difference of temperatures.
    """
    spec = Setting(doc, unit, shape, choices, above, at_least, at_most)
    return field(default=default, metadata={"setting": spec})


def band_setting() -> Any:
    """`plateau_band`. With `plateau_share` it defines the constant-rate period of every kind."""
    doc = "Band that the rate stays within in a constant-rate period"
    return setting(doc, default=0.10, at_least=0.01, at_most=0.5)


def share_setting(whose: str = "run") -> Any:
    """`plateau_share`, of the water of a run or of a drum's film."""
    doc = f"Least share of the {whose}'s water that a constant-rate period removes"
    return setting(doc, default=0.25, at_least=0.01, at_most=0.9)


@dataclass(frozen=True)
class DryerKind:
    """One kind of dryer. Each module of `analysis.dryers` holds one, as `KIND`."""

    name: str
    settings: type
    roles: tuple[Role, ...]
    results: tuple[Result, ...]
    """The fields of its estimates."""
    run_results: type["RunResults"]
    schedule: tuple[Stage, ...]
    start: Callable[[Any], Analysis]
    """Begins a run's analysis, given an instance of `settings`."""
    needs_one_of: tuple[str, ...]
    """Roles without any of which there is nothing to analyse."""
    needs_too: tuple[tuple[str, ...], ...] = ()
    """Further groups of roles. A log must have one role of each."""
    events: tuple[str, ...] = ()
    """Kinds of event that only this dryer raises, so that alerts can be routed by them."""

    @cached_property
    def role(self) -> Mapping[str, Role]:
        """The roles by name."""
        return {role.name: role for role in self.roles}

    @cached_property
    def result(self) -> Mapping[str, Result]:
        """The fields of the estimates by name, but for the ends of intervals."""
        return {result.name: result for result in self.results if not result.is_bound}

    @cached_property
    def setting(self) -> Mapping[str, Setting]:
        """The settings by key."""
        return {each.name: each.metadata["setting"] for each in fields(self.settings)}
