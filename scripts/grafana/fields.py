"""How a panel shows its fields: units, colours, words and bands."""

from typing import Any

from scripts.grafana.queries import Column, Json

_COLOURS = (
    "blue",
    "orange",
    "green",
    "red",
    "purple",
    "yellow",
    "light-blue",
    "semi-dark-orange",
    "dark-green",
    "light-red",
)
_STATES = {
    "warm_up": ("warm-up", "yellow"),
    "constant_rate": ("constant rate", "blue"),
    "falling_rate": ("falling rate", "orange"),
    "equilibrium": ("equilibrium", "green"),
    "steady": ("steady", "green"),
    "unsteady": ("unsteady", "orange"),
    "idle": ("idle", "purple"),
}
_HIDDEN = {"legend": True, "tooltip": True, "viz": True}

ABSENT = "–"
HIDE_UNMEASURED = {
    # Not `allIsNull`, which Grafana finds true of any field of text.
    "matcher": {"id": "byValue", "options": {"reducer": "count", "op": "eq", "value": 0}},
    "properties": [{"id": "custom.hideFrom", "value": _HIDDEN}],
}


def unit_of(column: Column) -> str:
    """A plain suffix, as Grafana's own units change their prefix with the size of the value."""
    if column.unit == "s":
        return "s"
    return f"suffix:{column.unit}" if column.unit else "none"


def decimals(column: Column) -> Json:
    """Grafana's own three digits would hide what a balance resolves."""
    return {"decimals": 2} if "mass" in column.field else {}


def override(label: str, properties: dict[str, Any]) -> Json:
    return {
        "matcher": {"id": "byName", "options": label},
        "properties": [{"id": key, "value": value} for key, value in properties.items()],
    }


def words(table: dict[str, tuple[str, str]]) -> Json:
    options = {value: {"text": text, "color": colour} for value, (text, colour) in table.items()}
    return {"type": "value", "options": options}


def mappings(column: Column) -> list[Json]:
    if column.field.startswith(("period", "steady_state")):
        return [words(_STATES)]
    if column.field == "healthy":
        return [words({"1": ("healthy", "green"), "0": ("failing", "red")})]
    if column.field == "simulated":
        measured = {"match": "null", "result": {"text": "measured"}}
        return [words({"1": ("simulated", "purple")}), {"type": "special", "options": measured}]
    return []


def each_on_its_own(columns: list[Column]) -> list[Json]:
    """Overrides for a panel whose fields are of different kinds."""
    overrides = []
    for column in columns:
        if mapped := mappings(column):
            overrides.append(override(column.label, {"mappings": mapped}))
        elif column.unit:
            shown = {"unit": unit_of(column), **decimals(column)}
            overrides.append(override(column.label, shown))
    return overrides


def lines_and_bands(columns: list[Column]) -> list[Json]:
    """A colour for each line, and the same colour shaded between the ends of its interval."""
    colours = dict(zip((c.label for c in columns if not c.bound_of), _COLOURS, strict=False))
    overrides = []
    for column in columns:
        colour = colours[column.bound_of or column.label]
        properties: Json = {"color": {"mode": "fixed", "fixedColor": colour}}
        if column.bound_of:
            properties |= {
                "custom.lineWidth": 0,
                "custom.showPoints": "never",
                "custom.hideFrom": {"legend": True, "tooltip": False, "viz": False},
            }
        if column.label == f"{column.bound_of}, high":
            properties |= {
                "custom.fillBelowTo": f"{column.bound_of}, low",
                "custom.fillOpacity": 20,
            }
        overrides.append(override(column.label, properties))
    return overrides
