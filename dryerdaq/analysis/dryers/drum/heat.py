"""Heat transfer at each point of the rim, and the whole drum's balances of heat and water.

`transfer` is a plain function of named numbers, so that each can be moved by its uncertainty.
"""

from dryerdaq.analysis.dryers.drum import formulas, rim
from dryerdaq.analysis.dryers.drum.declarations import DrumSettings
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.uncertainty import Numbers

LEAST_DIFFERENCE = 5.0
"""K. A flux over a smaller difference of temperatures is no coefficient worth showing."""
LOCAL_NAMES = {
    "convection": "h_c",
    "radiation": "h_r",
    "evaporation": "h_w",
    "combined": "h_com",
    "overall": "u",
}


def transfer(settings: DrumSettings, inputs: Numbers) -> dict[str, float]:
    """All that `inputs` allow: local values like `u_3`, their means by method, and balances."""
    times = rim.travel_times(settings, inputs)
    load = dry_load(settings, inputs)
    results: dict[str, float] = {}
    rates = {
        point: max(stretch.rate, 0.0)
        for stretch in rim.stretches(times, inputs)
        for point in range(stretch.first + 1, stretch.last + 1)
    }
    places = settings.places
    shares = [(b - a) / places[-1] for a, b in zip((0.0, *places), places, strict=False)]
    points = [
        _at_point(settings, inputs, point, load, rates.get(point))
        for point in range(1, len(places) + 1)
    ]
    for method, name in LOCAL_NAMES.items():
        local = {number: point[name] for number, point in enumerate(points, 1) if name in point}
        results.update({f"{name}_{number}": value for number, value in local.items()})
        if points and len(local) == len(points):
            results[method] = sum(shares[number - 1] * value for number, value in local.items())
    return results | _balances(settings, inputs)


def dry_load(settings: DrumSettings, inputs: Numbers) -> float | None:
    """kg of dry solid per m² of film."""
    if settings.dry_load:
        return settings.dry_load * inputs["load_factor"]
    if settings.feed_rate and settings.area and inputs.get("drum_speed", 0.0) > 1e-6:
        solids = _solids_flow(settings, inputs)
        return solids and solids / (settings.area * inputs["drum_speed"])
    return None


def _solids_flow(settings: DrumSettings, inputs: Numbers) -> float | None:
    if settings.feed_rate and "feed_moisture" in inputs:
        return settings.feed_rate * (1 - inputs["feed_moisture"]) * inputs["load_factor"]
    if settings.dry_load and settings.area and "drum_speed" in inputs:
        return settings.dry_load * settings.area * inputs["drum_speed"] * inputs["load_factor"]
    return None


def film_temperature(inputs: Numbers, point: int) -> float | None:
    """The mean over the stretch that ends at `point`, as the drying rate is."""
    end = inputs.get(f"film_temperature_{point}")
    return end and (end + inputs.get(f"film_temperature_{point - 1}", end)) / 2


def air_speed(inputs: Numbers, point: int) -> float | None:
    return inputs.get(f"air_speed_{point}", inputs.get("air_speed"))


def _at_point(
    settings: DrumSettings, inputs: Numbers, point: int, load: float | None, rate: float | None
) -> dict[str, float]:
    film, air = film_temperature(inputs, point), inputs.get("air_temperature")
    if film is None or air is None or film - air < LEAST_DIFFERENCE:
        return {}
    local = {"h_r": formulas.radiation(film, air, inputs["emissivity"])}
    speed = air_speed(inputs, point)
    if settings.diameter and speed is not None:
        mean = (film + air) / 2
        h_c = formulas.convection(
            speed, settings.diameter, mean, settings.pressure, settings.nusselt
        )
        local["h_c"] = h_c * inputs["convection_factor"]
    if load and rate is not None:
        local["h_w"] = formulas.evaporation(load, rate, film, air)
    if len(local) == 3:
        local["h_com"] = local["h_c"] + local["h_r"] + local["h_w"]
        if "resistance" in inputs:
            local["u"] = formulas.overall(inputs["resistance"], local["h_com"])
    return local


def evaporated(settings: DrumSettings, inputs: Numbers) -> float | None:
    """kg/s from the whole drum."""
    solids = _solids_flow(settings, inputs)
    if not (solids and "feed_moisture" in inputs and "outlet_moisture" in inputs):
        return None
    feed, outlet = (formulas.dry_basis(inputs[f"{at}_moisture"]) for at in ("feed", "outlet"))
    return solids * (feed - outlet) if feed > outlet else None


def _balances(settings: DrumSettings, inputs: Numbers) -> dict[str, float]:
    """In the units of `DrumBalance`."""
    results, steam_flow = {}, inputs.get("steam_flow")
    if water := evaporated(settings, inputs):
        results["drying_rate"] = water * 6e4
        if steam_flow:
            results["steam_per_water"] = steam_flow / water
    if "gradient" in inputs:
        results["surface_gradient"] = inputs["gradient"]
        results["film_flux"] = formulas.film_flux(inputs["gradient"], settings.layer_conductivity)
    if steam_flow is not None:
        results["steam_use"] = steam_flow * 3600
    if steam_flow and settings.area and "steam" in inputs:
        flux = formulas.steam_flux(steam_flow, latent_heat(inputs["steam"]), settings.area)
        results["steam_flux"] = flux
        if results.get("film_flux", 0.0) > 0:
            results["efficiency"] = formulas.efficiency(results["film_flux"], flux)
        difference = inputs["steam"] - inputs.get("air_temperature", inputs["steam"])
        if difference >= LEAST_DIFFERENCE:
            results["overall_steam"] = flux / difference  # Eq. 1
    return results
