"""What a header says: the words of its name, its unit, and for moisture its basis."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from dryerdaq.daq.logs.cells.unit_names import (
    MASSES,
    RATIO,
    SECONDS,
    TEMPERATURES,
    converter,
    known_unit,
    plain,
)
from dryerdaq.daq.logs.cells.vocabulary import QUALIFIERS, meaning, tokens

_BRACKETS = re.compile(r"[(\[{【<]([^()\[\]{}【】<>]*)[)\]}】>]")
_PER_MASS = re.compile(r"\b(k?g|lb)\b[\w. ]{0,12}[/·] ?\1(?![a-z])", re.IGNORECASE)
_BASES = {
    "db": r"\b(mc|x|m)?(d ?b|b ?s)\b|dry (bas|sol|mat)|base sec|(g|per) (dry|d ?m|d ?s)\b|干基",
    "wb": r"\b(mc|x|m)?(w ?b|b ?[hu])\b|wet bas|base (hum|umid)|(g|per) (wet|total)\b|湿基",
}
_SYMBOLS: dict[str, tuple[Collection[str], set[str]]] = {
    "time": (SECONDS, {"t", "τ", "θ"}),
    "mass": (MASSES, {"m", "w"}),
    "moisture": ((RATIO, "%"), {"x"}),
}


@dataclass(frozen=True)
class Heading:
    name: str
    """Without the unit, as lower-case words joined by underscores."""
    words: frozenset[str]
    unit: str | None
    bracketed: tuple[str, ...]
    """Texts in brackets, one of which may be an uncommon unit."""

    def unit_for(self, target: str) -> str | None:
        """Its unit; or one in brackets that converts to `target`."""
        uncommon = (text for text in self.bracketed if target and converter(text, target))
        return self.unit or next(uncommon, None)

    def may_be_in(self, target: str) -> bool:
        return self.unit is None or converter(self.unit, target) is not None

    def says(self, role: str) -> bool:
        """Whether it has all the words of a role's name, and none that make it something else."""
        wanted = meaning(role)
        allowed = wanted | ({"water", "moisture"} if "lost" in wanted else set())
        if "moisture" in wanted:
            allowed |= {"water", "dry", "wet"}  # these give the basis
        if "temperature" not in wanted:
            allowed |= {"wet"}  # a wet mass is the mass
        return wanted <= self.words and not (self.words & QUALIFIERS) - allowed


def heading(header: str) -> Heading:
    text = plain(header)
    name, unit = _split_unit(text)
    words = meaning(name)
    if unit in TEMPERATURES:
        words |= {"temperature"}
    if "temperature" in words:
        sense = {
            "wb": {"wet", "bulb"},
            "wet": {"bulb"},
            "db": {"air"},
            "dry": {"air"},
            "inlet": {"air"},
        }
        words = words.union(*(more for word, more in sense.items() if word in words)) - {"dry"}
    if "lost" in words and unit in MASSES:
        words |= {"mass"}
    for quantity, (units, symbols) in _SYMBOLS.items():
        if words & symbols and unit in units:
            words |= {quantity}
    if words == {"t"} and unit is None:
        words |= {"time"}
    bracketed = [part for part in _BRACKETS.findall(text) if re.search("[A-Za-z]{2}", part)]
    return Heading("_".join(tokens(name)), words, unit, tuple(bracketed))


def basis(text: str) -> str | None:
    """The basis of moisture that `text` states: "db" for dry, "wb" for wet."""
    words = " ".join(tokens(plain(text)))
    found = [name for name, pattern in _BASES.items() if re.search(pattern, words)]
    return found[0] if len(found) == 1 else None


def _split_unit(text: str) -> tuple[str, str | None]:
    """A header as its name and its unit."""
    if per_mass := _PER_MASS.search(text):
        return text[: per_mass.start()], RATIO
    for bracket in reversed(list(_BRACKETS.finditer(text))):
        inside = bracket[1].strip()
        unit = known_unit(inside) or known_unit(re.split("[,;]", inside)[0])
        if unit or re.fullmatch(r"[a-zA-Z]+ ?/ ?[a-zA-Z][^/]*", inside):
            return text[: bracket.start()] + " " + text[bracket.end() :], unit or inside
    if sign := re.search(r"%|° ?[CFKС]\b", text, re.IGNORECASE):
        return text.replace(sign[0], " "), known_unit(sign[0])
    name, unit = _split_trailing_unit(_BRACKETS.sub(" ", text))
    return " ".join([name, *_BRACKETS.findall(text)]), unit


def _split_trailing_unit(text: str) -> tuple[str, str | None]:
    """As in "mass_kg", "W/g", "speed m/s", "rate_g_min" or "Minutes elapsed"."""
    parts = [part for part in re.split(r"[\s_,.:/-]+|(?<=[a-z]{2})(?=[A-Z])", text) if part]
    if len(parts) >= 2:
        before, last = parts[-2:]
        if len(parts) > 2 and (unit := known_unit(f"{before}/{last}") or known_unit(before + last)):
            return " ".join(parts[:-2]), unit
        if known_unit(before) in MASSES and known_unit(last) in SECONDS and len(parts) > 2:
            return " ".join(parts[:-2]), f"{before}/{last}"
    if parts and (unit := known_unit(parts[-1])) and unit != RATIO:
        return " ".join(parts[:-1]), unit
    if parts and len(parts[0]) > 3 and (unit := known_unit(parts[0])) and unit != RATIO:
        return " ".join(parts[1:]), unit
    return text, None
