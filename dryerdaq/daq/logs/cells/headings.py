"""What a header says: the words of its name, its unit, and for moisture its basis."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from dryerdaq.daq.logs.cells.unit_names import (
    MASSES,
    RATIO,
    SECONDS,
    TEMPERATURES,
    converter,
    known_unit,
    plain,
)
from dryerdaq.daq.logs.cells.vocabulary import PLACES, QUALIFIERS, QUANTITIES, meaning, tokens

_BRACKETS = re.compile(r"[(\[{【<]([^()\[\]{}【】<>]*)[)\]}】>]")
_PER_MASS = re.compile(r"\b(?!(?-i:G ?/ ?g))(k?g|lb)\b[\w. ]{0,12}[/·] ?\1(?![a-z])", re.IGNORECASE)
_BASES = {
    "db": r"\b(mc|x|m)?(d ?b|b ?s)\b|dry (bas|sol|mat)|base sec|(g|per) (dry|d ?m|d ?s)\b|干基"
    r"|trocken ?(bas|mass|subs)|\b(atro|k?g (m ?s|ts|tm|s ?s|s m)|k b|bk|kuru baz)\b|乾量|乾基",
    "wb": r"\b(mc|x|m)?(w ?b|b ?[hu])\b|wet bas|base (hum|umid)|(g|per) (wet|total)\b|湿基"
    r"|(feucht|nass) ?(bas|mass)|\b(y b|bb|yas baz)\b|湿量",
}
_SYMBOLS: dict[str, tuple[Collection[str], set[str]]] = {
    "time": (SECONDS, {"t", "τ", "θ"}),
    "mass": (MASSES, {"m", "w"}),
    "moisture": ((RATIO, "%"), {"x"}),
    "humidity": (("%",), {"hr", "ur", "φ"}),
}
_NO_MASS = {"time", "temperature", "humidity", "damp", "power", "electronics"}
_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹−", "-+0123456789-")
_FACTOR = re.compile(
    r"(?:[×*·]|(?<![A-Za-z\d])(?<!\d )[xX])? ?(?<![\d.,])"
    r"(?:10(?:(?:\^|\*\*|(?<=[×*·xX]10)(?=[-−])|(?<=[×*·xX] 10)(?=[-−]))"
    r"([-−+]?\d\d?|[({][-−+]?\d\d?[)}])|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]))"
    r"|(?:10?[eE]|\bE(?=[-+]))([-+]?\d\d?)\b)"
    r"|(?:[×*·÷]|/(?! ?\d+ ?(?:k?g|°))|(?<![A-Za-z\d])(?<!\d )[xX])"
    r" ?(10{1,6}|0[.,]0{0,5}1)(?![\d.,^*eE⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹])"
    r"|(?<=[(\[])(0[.,]0{0,5}1)(?= ?[^\W\d])"
)
_CLOCK_FORM = re.compile(r"\b(h+:mm|mm:ss|min:s)", re.IGNORECASE)
# Such as W/W0 and X/X0.
_OVER_FIRST = re.compile(r"(?<![A-Za-z])([MWXU])[_(]?t?\)? ?/ ?\1_?[0oi]\b", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    name: str
    """Without the unit, as lower-case words joined by underscores."""
    words: frozenset[str]
    unit: str | None
    bracketed: tuple[str, ...]
    """Texts in brackets, one of which may be an uncommon unit."""
    factor: float | None = None
    """A power of ten that stands in the header."""

    def under(self, group: frozenset[str]) -> "Heading":
        """With the place that the words of a label over it give, as "Room" over "Temperature"."""
        if not self.words & {"temperature", "humidity", "damp"}:
            return self
        places = _in_context(group | {"temperature"}, None) & PLACES
        if self.words & (PLACES | {"bulb"}):
            places -= {"air", "product"}
        return replace(self, words=_in_context(self.words | places, self.unit))

    def unit_for(self, target: str) -> str | None:
        """Its unit; or one in brackets that converts to `target`."""
        uncommon = (text for text in self.bracketed if target and converter(text, target))
        return self.unit or next(uncommon, None)

    def may_be_in(self, target: str) -> bool:
        return self.unit is None or converter(self.unit, target) is not None

    @property
    def is_time(self) -> bool:
        """By its name, or by its unit alone."""
        return self.says("time") or (self.unit in SECONDS and not self.words & QUALIFIERS)

    def says(self, role: str) -> bool:
        """Whether it has all the words of a role's name, and none that make it something else."""
        wanted = meaning(role)
        allowed = wanted | ({"water", "moisture"} if "lost" in wanted else set())
        if "moisture" in wanted:
            allowed |= {"water", "dry", "wet"}  # these give the basis
        if "temperature" not in wanted:
            allowed |= {"wet"}  # a wet mass is the mass
        if "mass" in wanted and self.unit not in MASSES and self.words & _NO_MASS:
            return False  # the time of a weighing, or the temperature of the balance
        return wanted <= self.words and not (self.words & QUALIFIERS) - allowed


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    factor = _FACTOR.search(header)
    text = plain(_FACTOR.sub(" ", header))
    name, unit = _split_unit(text)
    words = meaning(name)
    if share := _OVER_FIRST.search(text):
        # In papers on drying, M is as often the moisture as the mass.
        words = frozenset({"mass"} if share[1] in "Wwm" else {"ratio"})
        unit = "%" if "%" in text else RATIO
    elif words & {"damp", "humidity"} and basis(text) and not words & (PLACES | {"absolute"}):
        words = words - {"humidity"} | {"damp", "content"}
    elif _CLOCK_FORM.search(text) and not words & QUANTITIES:
        words |= {"time"}
    elif "tare" in words and ("+" in text or "with" in words):
        words = words - {"tare"} | {"gross"}
    bracketed = [part for part in _BRACKETS.findall(text) if re.search("[A-Za-z]{2}", part)]
    return Heading(
        "_".join(tokens(name)),
        _in_context(words, unit),
        unit,
        tuple(bracketed),
        _power_of_ten(factor) if factor else None,
    )


def _in_context(words: frozenset[str], unit: str | None) -> frozenset[str]:
    """What the words mean beside each other, and beside the unit."""
    if unit in TEMPERATURES:
        words |= {"temperature"}
    for quantity, (units, symbols) in _SYMBOLS.items():
        if words & symbols and unit in units:
            words = words - {"hr", "ur"} | {quantity}
    if "damp" in words:
        if words & {"content", "product", "ratio", "moisture"} or unit == RATIO:
            words = words - {"damp"} | {"moisture"}
        elif words & (PLACES | {"relative"}):
            words = words - {"damp"} | {"humidity"}
    if words & {"temperature", "humidity"}:
        sense = {"before": {"inlet", "air"}, "after": {"outlet"}, "reference": {"setpoint"}}
        words = words.union(*(more for word, more in sense.items() if word in words))
        words -= {"product"} if words & {"before", "after"} else set()
    elif words & {"time", "mass"} or unit in (*SECONDS, *MASSES):
        words -= {"ambient"}  # local time, or the lab's balance
        words -= {"tare"} if "net" in words else set()
        words -= {"dry"} if unit in SECONDS else set()  # minutes dried
        if "remaining" in words and ("time" in words or unit in SECONDS):
            words |= {"interval"}  # a countdown
    if "temperature" in words:
        sense = {"wb": {"wet", "bulb"}, "wet": {"bulb"}}
        sense |= {word: {"air"} for word in ("db", "dry", "inlet")}
        words = words.union(*(more for word, more in sense.items() if word in words))
        words -= {"dry", "db", "wb"}
    else:
        words -= {"drying"}
    if "lost" in words and unit in MASSES:
        words |= {"mass"}
    return words | {"time"} if words in ({"t"}, {"τ"}) and unit is None else words


def _power_of_ten(factor: re.Match[str]) -> float:
    if exponent := factor[1] or factor[2] or factor[3]:
        return 10.0 ** int(exponent.strip("(){}").translate(_RAISED))
    number = float((factor[4] or factor[5]).replace(",", "."))
    return 1 / number if factor[0][0] in "/÷" else number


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
    # Anywhere else, W is a weight.
    if (watts := re.search(r"[(\[/ _][Ww](atts?)?[)\]]?$", text)) and (
        meaning(text[: watts.start()]) >= {"power"}
    ):
        return text[: watts.start()], "W"
    # As in "Mass / g rep 2", where a second row of the header has been added; but not "kJ/kg".
    if inner := re.fullmatch(r"([mW]|.*[^\W\d]{4}|.*[^ -~]) ?(?:/|, ) ?([mk]?g) +(.+)", text):
        return f"{inner[1]} {inner[3]}", inner[2]
    if sign := re.search(r"%|° ?[CFKС]\b", text, re.IGNORECASE):
        return text.replace(sign[0], " "), known_unit(sign[0])
    name, unit = _split_trailing_unit(_BRACKETS.sub(" ", text))
    return " ".join([name, *_BRACKETS.findall(text)]), unit


def _split_trailing_unit(text: str) -> tuple[str, str | None]:
    """As in "mass_kg", "W/g", "speed m/s", "rate_g_min" or "Minutes elapsed"."""
    if re.search(r"\b[a-z]\.[a-z]\.?$", text):
        return text, None  # an abbreviation, such as b.s.
    parts = [part for part in re.split(r"[\s_,.:/-]+|(?<=[a-z]{2})(?=[A-Z])", text) if part]
    if len(parts) >= 2:
        before, last = parts[-2:]
        if last.isdigit() and len(parts) > 2 and before in (*MASSES, "min", "s"):
            return " ".join([*parts[:-2], last]), before  # "mass_g_2"
        unit = known_unit(f"{before}/{last}") or known_unit(before + last)
        if len(parts) > 2 and unit and unit != "mg":  # in "tray_m_g", m is the mass
            return " ".join(parts[:-2]), unit
        if known_unit(before) in MASSES and known_unit(last) in SECONDS and len(parts) > 2:
            return " ".join(parts[:-2]), f"{before}/{last}"
    if parts and parts[-1] == "sec" and "temperature" in meaning(text):
        return text, None  # French for dry
    if parts and (unit := known_unit(parts[-1])) and unit != RATIO:
        return " ".join(parts[:-1]), unit
    if parts and len(parts[0]) > 3 and (unit := known_unit(parts[0])) and unit != RATIO:
        return " ".join(parts[1:]), unit
    return text, None
