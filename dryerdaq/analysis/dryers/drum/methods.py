"""For each method of h: its formula, what went into it, and why it was left out."""

from dryerdaq.analysis.dryers.drum import heat
from dryerdaq.analysis.dryers.drum.operation import Operation
from dryerdaq.analysis.results import HEstimate

_FORMULAS = {
    "combined": "h_com = h_c + h_r + h_w, mean along the rim",
    "convection": "h_c = {a:g}·Re^{b:g}·k/d, mean along the rim",
    "radiation": "h_r = ε·σ·(T_film⁴ − T_air⁴)/(T_film − T_air), mean along the rim",
    "evaporation": "h_w = load·|dX/dt|·r/(T_film − T_air), mean along the rim",
    "overall": "1/U = 1/h_1 + δ_1/k_1 + δ_2/k_2 + 1/h_com, mean of U along the rim",
    "overall_steam": "U = m·r/(A·(T_steam − T_air))",
}
_TEMPERATURES = ("film_temperature_c", "air_temperature_c")
_INPUTS = {
    "combined": ("h_c_w_m2k", "h_r_w_m2k", "h_w_w_m2k"),
    "convection": ("air_speed_m_s", "diameter_m", "reynolds", *_TEMPERATURES),
    "radiation": ("emissivity", *_TEMPERATURES),
    "evaporation": ("dry_load_kg_m2", "feed_moisture_wb", "outlet_moisture_wb", *_TEMPERATURES),
    "overall": ("inner_resistance_m2k_w", "h_com_w_m2k"),
    "overall_steam": ("steam_use_kg_h", "area_m2", "steam_temperature_c", "air_temperature_c"),
}


def h_entries(operation: Operation) -> tuple[dict[str, HEstimate], dict[str, str]]:
    """A summary's `h` and `h_skipped`."""
    known, entries, skipped = _known(operation), {}, {}
    a, b = operation.settings.nusselt
    for method, formula in _FORMULAS.items():
        if interval := operation.results.get(method):
            entries[method] = HEstimate(
                value_w_m2k=interval,
                flags=operation.flags(method),
                formula=formula.format(a=a, b=b),
                inputs={name: known[name] for name in _INPUTS[method]},
            )
        elif missing := _missing(operation, method):
            skipped[method] = f"It needs {', '.join(missing)}."
        else:
            skipped[method] = (
                f"The drum is stopped, takes no steam or is not {heat.LEAST_DIFFERENCE:g} K "
                "warmer than the air."
            )
    return entries, skipped


def _mean(values: list[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return sum(present) / len(present) if present else None


def _known(operation: Operation) -> dict[str, float | None]:
    settings, inputs = operation.settings, operation.inputs
    points = range(1, len(settings.places) + 1)
    results = {name: interval.value for name, interval in operation.results.items()}
    return {
        **{f"{name}_w_m2k": results.get(method) for method, name in heat.LOCAL_NAMES.items()},
        "film_temperature_c": _mean([heat.film_temperature(inputs, point) for point in points]),
        "air_speed_m_s": _mean([heat.air_speed(inputs, point) for point in points]),
        "reynolds": _mean([operation.reynolds(point) for point in points]),
        "air_temperature_c": inputs.get("air_temperature"),
        "diameter_m": settings.diameter,
        "area_m2": settings.area,
        "emissivity": settings.emissivity,
        "dry_load_kg_m2": heat.dry_load(settings, inputs),
        "feed_moisture_wb": inputs.get("feed_moisture"),
        "outlet_moisture_wb": inputs.get("outlet_moisture"),
        "inner_resistance_m2k_w": inputs.get("resistance"),
        "steam_use_kg_h": results.get("steam_use"),
        "steam_temperature_c": inputs.get("steam"),
    }


def _missing(operation: Operation, method: str) -> list[str]:
    settings, inputs = operation.settings, operation.inputs
    points = range(1, len(settings.places) + 1)

    def given(*names: str) -> dict[str, bool]:
        return {name: name in inputs or bool(getattr(settings, name, None)) for name in names}

    film = {"point_angles": bool(points)}
    film |= given("air_temperature", *(f"film_temperature_{n}" for n in points))
    convection = given("diameter") | {
        "air_speed": all(heat.air_speed(inputs, point) is not None for point in points or [1])
    }
    evaporation = {
        "drum_speed": "drum_speed" in inputs or bool(settings.point_times and settings.dry_load)
    }
    evaporation |= given("feed_moisture", "outlet_moisture") | {
        "dry_load (or feed_rate and area)": bool(
            settings.dry_load or (settings.feed_rate and settings.area)
        )
    }
    combined = film | convection | evaporation
    steam = "steam_temperature (or steam_pressure and steam_pressure_reference)"
    needs = {
        "radiation": film,
        "convection": film | convection,
        "evaporation": film | evaporation,
        "combined": combined,
        "overall": combined | given("wall_thickness", "film_thickness", "film_conductivity"),
        "overall_steam": given("area", "air_temperature")
        | {"condensate (or steam_use)": "steam_flow" in inputs, steam: "steam" in inputs},
    }
    return [name for name, present in needs[method].items() if not present]
