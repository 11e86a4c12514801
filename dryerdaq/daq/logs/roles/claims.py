"""Which series have a claim to a role: by their headers, where their values bear these out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dryerdaq.analysis.kind import DryerKind, Role
from dryerdaq.daq.logs.cells.dates import shape_of
from dryerdaq.daq.logs.cells.headings import basis
from dryerdaq.daq.logs.cells.numbers import trend
from dryerdaq.daq.logs.cells.unit_names import MASSES, RATIO, plain
from dryerdaq.daq.logs.cells.vocabulary import PLACES, QUALIFIERS, QUANTITIES, meaning, unexplained
from dryerdaq.daq.logs.series import Series
from dryerdaq.daq.logs.tables.naming import uncounted
from dryerdaq.daq.logs.tables.notes import noted_unit

MASS_LOST = "mass_lost"
_OF_WATER = {"moisture", "damp", "humidity", "ratio"}
_MOST_COMPARED = 20
_FEWEST_LOSSES = 9
_AT_REST = 0.02
"""A mass that moves by less than this share of another's loss is no load."""
# What moisture analysers call a result over the first mass, and one over the present mass.
_OF_FIRST = re.compile(r"% ?(MC|DC|[MDSL])\b|\b([MD]/W|DC|LOD|TG|Result)\b", re.IGNORECASE)
OF_PRESENT = re.compile(r"% ?(AM|AD|RG|LR|MS|R)\b|\b([MW]/D|ATRO|regain)\b", re.IGNORECASE)


def candidates(series: Sequence[Series], kind: DryerKind, role: Role) -> list[Series]:
    """The series with the best claim to `role`."""
    series = [each for each in series if each.filled and not shape_of(each.filled[0])]
    for claim in _claims(series, kind, role):
        fitting = [each for each in claim if each.said.may_be_in(role.measure.unit)]
        if found := _borne_out(fitting, role.name, series):
            return found
    return []


def _claims(series: list[Series], kind: DryerKind, role: Role) -> Iterator[list[Series]]:
    """What the headers offer for a role, the plainest first."""
    spelled = {
        each: other
        for each in series
        for other in kind.roles
        if other.name == each.said.name or other.field == each.header.lower()
    }
    rest = [each for each in series if each not in spelled]
    yield [each for each, other in spelled.items() if other is role]
    yield [each for each in rest if _says(each, role.name)]
    if role.name == "mass":
        by_unit = [each for each in rest if each.said.unit in MASSES]
        yield [each for each in by_unit if not each.said.words & QUALIFIERS - {"wet"}]
        yield [each for each in rest if each.said.says(MASS_LOST)]
        yield [each for each in by_unit if is_lost(each)]
        if not any("mass" in each.said.words for each in series):
            yield [each for each in rest if _falls_in_noted_unit(each)]
    elif role.name == "air_temperature":
        drying = [s for s in rest if s.said.says("temperature") and "drying" in s.said.words]
        yield [each for each in drying if not each.said.words & PLACES]


def _borne_out(found: list[Series], role: str, series: list[Series]) -> list[Series]:
    if role in ("mass", "moisture"):
        # A column that never changes is the pan's mass, or a figure to calculate with.
        found = [s for s in found if not (s.table.constant(s.column) or _counts_loss(s))]
        found = [each for each in found if not _rests_beside_a_load(each, series)]
        found = [each for each in found if len(set(each.filled)) > 1] or found
        found = [each for each in found if role == "mass" or not is_ratio(each)]
    elif role == "power":
        # A radio's power, or a power factor, is none that the dryer draws. A fan's is a part.
        found = [s for s in found if not s.said.words & {"fan", "blower", "pump", "motor"}]
        found = [s for s in found if s.said.unit in ("W", "kW") or s.said.name == "power"]
        found = [s for s in found if s.said.unit or not s.said.bracketed]
    elif role == "humidity":
        found = [each for each in found if "air" in each.said.words] or found
    return found


def shares(series: Sequence[Series]) -> tuple[str, list[Series]]:
    """The series that give only a share of the first mass, or else of the first moisture."""
    series = [each for each in series if len(set(each.filled)) > 1]
    parts = [each for each in series if each.said.unit in ("%", RATIO)]
    for name, found in (
        ("mass", [each for each in parts if each.said.says("mass")]),
        ("mass", [s for s in parts if s.said.says(MASS_LOST) or s.said.words == {"lost"}]),
        ("mass", [s for s in parts if _counts_loss(s) or (has_code(s) and _begins_at(s, 100))]),
        ("mass", [s for s in parts if _falls_from(s, 100) and not s.said.words & _OF_WATER]),
        ("moisture", list(filter(is_ratio, series))),
    ):
        if found:
            return name, found
    return "", []


def loads(series: Sequence[Series], kind: DryerKind, weighed: bool) -> list[Series]:
    """The series of one table that follow a load: its mass, or else what stands for it."""
    blocks = defaultdict(list)  # each may word its mass in its own way
    for each in series if weighed else ():
        blocks[each.block].append(each)
    found = [each for own in blocks.values() for each in candidates(own, kind, kind.role["mass"])]
    return found or candidates(series, kind, kind.role["moisture"]) or shares(series)[1]


def own_loads(found: list[Series], tared: bool) -> list[Series]:
    """Those of a table's `loads` that each follow a load of their own."""
    blocks = defaultdict(list)
    for each in found:
        blocks[each.table, each.block].append(each)
    kept = {each for own in blocks.values() for each in distinct(own, tared)}
    single = [each for each in found if each in kept and not is_mean(each)]
    return single if len(single) > 1 else [each for each in found if each in kept]


def distinct(series: list[Series], tared: bool) -> list[Series]:
    """Without the gross mass beside a net one, and the mean and spread beside replicates."""
    net = [each for each in series if not is_gross(each) and not pan_under(each, series)]
    if net and len(net) >= len(series) - len(net) and not tared:
        series = net
    kept: list[Series] = []
    replicates: list[Series] = []
    summed = False
    for each in series:
        if _sums_up(each, replicates):
            summed = True
            continue
        replicates, summed = [each] if summed else [*replicates, each], False
        kept.append(each)
    return kept


def is_gross(series: Series) -> bool:
    words = series.said.words
    both = "+" in plain(series.header) or words & {"with", "product", "probe"}
    return "net" not in words and ("gross" in words or bool("pan" in words and both))


def pan_under(gross: Series, series: Sequence[Series]) -> float | None:
    """By how much it is heavier than another mass in its rows, if that is the same on each."""
    for net in series[:_MOST_COMPARED]:
        if net.table is not gross.table or net.block != gross.block or _stem(net) == _stem(gross):
            continue
        if (
            net.said.unit == gross.said.unit in MASSES
            and len(net.numbers) == len(gross.numbers) > 2
        ):
            pan = gross.numbers - net.numbers
            if pan[0] > 0 and np.ptp(pan) < 1e-3 * np.ptp(gross.numbers):
                return float(np.median(pan))
    return None


def is_ratio(series: Series) -> bool:
    """Whether it is a moisture ratio: by its name, or as a bare moisture that falls from 1."""
    said = series.said
    if "ratio" in said.words:
        others = said.words & (QUALIFIERS | {"humidity", "air"}) - {"moisture", "ratio"}
        return not others
    bare = said.unit is None and not basis(series.header)
    return bare and bool(said.words & {"moisture", "damp"}) and _falls_from(series, 1)


def is_share(series: Series) -> bool:
    said = series.said
    return is_ratio(series) or (said.unit in ("%", RATIO) and not said.words & _OF_WATER)


def is_lost(series: Series) -> bool:
    qualifiers = series.said.words & QUALIFIERS - {"water", "moisture"}
    step = series.said.unit in MASSES and {"interval"} <= qualifiers <= {"interval", "lost"}
    return step or series.said.says(MASS_LOST)


def looks_lost(series: Series) -> bool:
    """Whether its values are a loss, under a header with a word that may well say so."""
    values = series.numbers
    if len(values) < _FEWEST_LOSSES or values[0] != 0 or not unexplained(series.said.words):
        return False
    # A load that is put on after the first row falls from the start. The loss in each interval
    # stays level while the rate does, and ends far below that.
    early = values[1 : len(values) // 3]
    level = not trend(early) and np.ptp(early) < 0.2 * early[0] and values[-1] < early[0] / 2
    return (series.trend > 0 and values[1] < values[-1] / 2) or bool(level)


def has_code(series: Series) -> bool:
    return bool(_OF_FIRST.search(series.header) or OF_PRESENT.search(series.header))


def _says(series: Series, role: str) -> bool:
    said = series.said
    if "damp" in said.words and role in ("moisture", "humidity"):
        # The load's moisture falls steadily, and the air's humidity does not.
        return (role == "moisture") == (series.trend < 0) and not said.words & QUALIFIERS
    return said.says(role)


def _rests_beside_a_load(mass: Series, series: Sequence[Series]) -> bool:
    """Whether it only wavers, as an empty pan does, while another column falls as a load does."""
    if mass.said.unit not in MASSES or not len(mass.numbers) or mass.trend:
        return False
    return any(
        other.said.unit == mass.said.unit
        and not other.said.words & QUALIFIERS - {"wet"}
        and other.trend < 0
        and np.ptp(mass.numbers) < _AT_REST * np.ptp(other.numbers)
        for other in series[:_MOST_COMPARED]
    )


def _falls_in_noted_unit(series: Series) -> bool:
    """Whether it falls as a mass does, and the notes give a unit of mass that no header has."""
    said = series.said
    if said.unit or said.words & (QUANTITIES | QUALIFIERS) or series.trend >= 0:
        return False
    ratio = _falls_from(series, 1) or _falls_from(series, 100)
    return not ratio and noted_unit(series.table.notes, "mass", MASSES) is not None


def _counts_loss(series: Series) -> bool:
    """An analyser's "moisture" is the loss so far: it starts from nothing, and grows."""
    values = np.abs(series.numbers)
    if series.said.unit != "%" or len(values) < 3:
        return False
    if not (has_code(series) or series.said.words & {"moisture", "damp"}):
        return False
    near_zero = values[0] <= (0.01 if basis(series.header) else 0.3) * values[-1]
    return bool(near_zero and values[-1] > 0 and (np.diff(values) >= 0).mean() > 0.6)


def _begins_at(series: Series, value: float) -> bool:
    return len(series.numbers) > 0 and abs(series.numbers[0] - value) < 0.15 * value


def _falls_from(series: Series, value: float) -> bool:
    values = series.numbers
    return len(values) > 2 and abs(values[0] - value) < value / 500 and values[-1] < values[0]


def is_mean(series: Series) -> bool:
    words = series.said.words.union(*map(meaning, series.groups))
    return bool(words & {"mean", "spread"})


def _sums_up(series: Series, replicates: list[Series]) -> bool:
    """Whether it is the mean or the standard deviation of the columns before it."""
    if len(replicates) < 2 or _stem(series) == _stem(replicates[-1]):
        return False
    count = min(len(each.numbers) for each in (series, *replicates))
    values = np.array([each.numbers[:count] for each in replicates])
    tolerance = 2e-3 * np.abs(values).max(initial=0)
    statistics = (values.mean(axis=0), values.std(axis=0), values.std(axis=0, ddof=1))
    return any(np.allclose(series.numbers[:count], each, 0, tolerance) for each in statistics)


def _stem(series: Series) -> str:
    return uncounted(" ".join([*series.groups, series.header]))
