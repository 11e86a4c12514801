"""What the text around a table states: the load's first mass, and units that the header lacks."""

import re
from collections.abc import Collection, Iterator, Sequence

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import split_number
from dryerdaq.daq.logs.cells.unit_names import MASSES, converter, known_unit, plain
from dryerdaq.daq.logs.cells.vocabulary import QUALIFIERS, QUANTITIES, meaning, unexplained

Notes = Sequence[list[str]]

_LONGEST = 300
_NUMBER = re.compile(r"(?<![A-Za-z\d.,_])(\d+(?:[.,]\d+)*)[ |]*([^\W\d]*)")
_NOT_THE_LOAD = frozenset(
    "dry final fin end tare pan gross lost reference setpoint after".split()  # noqa: SIM905
)
_STATED = re.compile(
    r"(?:\b(?:in|en|em|im|w|v|dalam|в)\s|[:=(\[/|,为以]|单位|(?<=[^\W\d]) (?=[a-z]+$))"
    r"[\s|]*(?=([^\s|,;:()\[\]]+))"
)
_CLAUSES = re.compile(r"[,;。、]|\.\s|(?<=[)\]])|\s(?:and|und|et|y|e|-|–)\s")


def own_notes(gaps: Sequence[Notes]) -> list[Notes]:
    """Each table's notes, given the text before the first, between them, and after the last.

    Most instruments print the first mass above the readings, but some below them.
    """
    if len(gaps) == 2:
        return [[*gaps[0], *gaps[1]]]
    if any(_masses(gaps[-1], ".")) and not any(_masses(gaps[0], ".")):
        return list(gaps[1:])
    return list(gaps[:-1])


def first_mass(notes: Notes, mark: str) -> float | None:
    """The load's first mass in grams, if the notes plainly state one and only one."""
    found = [each for each in _masses(notes, mark) if each[0]]
    best = {grams for sure, grams in found if sure == max(found)[0]}
    return best.pop() if len(best) == 1 else None


def likely_first_mass(notes: Notes, mark: str) -> float | None:
    """Where no label is understood: a load is heaviest at the start."""
    unsure = [grams for sure, grams in _masses(notes, mark) if not sure]
    return max(unsure) if len(unsure) == len(list(_masses(notes, mark))) > 0 else None


def _masses(notes: Notes, mark: str) -> Iterator[tuple[int, float]]:
    """Each mass that may be the load's first, and how plainly it says so."""
    above = ""
    for cells in notes:
        text = plain(" | ".join(filter(str.strip, cells)))[:_LONGEST]
        start = 0
        for match in _NUMBER.finditer(text):
            label = text[start : match.start()].replace("|", " ").rstrip(" :=+,")
            if (unit := known_unit(match[2])) not in MASSES:
                ending = re.search(r"([^\W\d_]+)[)\]]?$", label)
                unit = known_unit(ending[1]) if ending else None
            if unit not in MASSES or not (number := split_number(match[1])):
                continue
            words = meaning(re.split("[;,] (?=.*[:=])", label)[-1]) | meaning(above)
            start, convert = match.end(), converter(unit, "g")
            of_load = words & {"product", "probe", "wet", "net"}
            bare = "mass" in words and not unexplained(words - {unit})
            sure = 3 if words & {"initial", "start"} else 2 if of_load else int(bare)
            if convert and number.value(mark) > 0 and not words & _NOT_THE_LOAD:
                yield sure, convert(number.value(mark))
        above = text if text.endswith(":") else ""  # a label on a line of its own


def noted_unit(notes: Notes, quantity: str, units: Collection[str]) -> str | None:
    """The one of `units` that the notes give for a quantity: "time in hours", "Unit: mg"."""
    found = set()
    for cells in notes:
        text = plain(" ".join(cells) if len(cells) > 4 else " | ".join(cells))[:_LONGEST]
        listing = meaning(text.partition(":")[0].partition("|")[0]) == {"unit"}
        for clause in _CLAUSES.split(text):
            words = heading(clause.replace("|", " ")).words
            named = quantity in words or clause.strip().startswith(f"{quantity[0]} ")
            about = named or listing or (words & {"unit", "value"} and not words & QUANTITIES)
            clause = f":{clause}" if listing else clause
            for match in _STATED.finditer(clause) if about else ():
                # "Initial mass (g): 30" and "Tare unit: kg" give the unit of one figure only.
                figure = re.match(r"[\s|:=)\]]*[-+]?\d", clause[match.end(1) :])
                subject = " ".join(re.findall(r"\w+", clause[: match.start()].split("(")[-1])[-3:])
                if not figure and not meaning(subject) & QUALIFIERS:
                    found.add(known_unit(match[1].removesuffix("计")))
    found &= set(units)
    return found.pop() if len(found) == 1 else None
