"""A steam-heated drum that dries a starch film.

A strip of film is followed from the feed to the knife. Heat reaches it through the wall, and leaves
by evaporation, convection and radiation; below the critical moisture a dry skin holds the vapour
back. The wall lags the steam. A run has a start-up, a steady state, a sag of the steam supply and
a second steady state, and the condensate is emptied at fixed times throughout.
"""

import math
import random
from collections.abc import Mapping
from typing import Any

import numpy as np
import psychrolib

psychrolib.SetUnitSystem(psychrolib.SI)

_DEFAULTS: dict[str, Any] = {
    "diameter": 1.22,
    "area": 11.5,
    "drum_speed": 0.125,
    "point_angles": (45.0, 90.0, 135.0, 180.0, 225.0, 270.0),
    "feed_moisture": 0.65,
    "dry_load": 0.0186,
    "feed_rate": None,
    "air_speed": 0.35,
    "emissivity": 0.91,
    "condensing_h": 1e4,
    "wall_thickness": 0.035,
    "wall_conductivity": 46.0,
    "film_thickness": 0.25e-3,
    "film_conductivity": 0.15,
    "layer_distances": (0.0, 0.005, 0.01, 0.02, 0.03, 0.04),
    "layer_conductivity": 3.29,
    "steam_pressure_reference": "absolute",
    "pressure": 101_325.0,
}
_ROOM, _ROOM_VAPOUR, _FEED = 20.0, 1200.0, 88.0
_STEAM, _SAG = 4e5, 2.4e5  # Pa, absolute
_SAG_FROM_S, _SAG_TO_S, _DURATION_S = 1800.0, 2400.0, 3600.0
_VALVE_S = 40.0
_WALL_HEAT_CAPACITY = 3.9e6  # J/m³K, steel
_BARE_LOSS = 25.0  # W/m²K from the ends and the bare rim, on the whole area
_CRITICAL_MOISTURE, _SKIN_EXPONENT = 0.8, 1.9
_EMPTY_EVERY_S, _EMPTY_FOR_S, _VESSEL = 660.0, 25.0, 4.2
_STEPS_IN_STRETCH = 25
_WALL_GRID = 16


def _condensing_heat(temperature: float) -> float:
    """J/kg, by Watson's scaling from the normal boiling point."""
    return 2.2564e6 * math.pow((373.95 - temperature) / 273.95, 0.33)


def _boiling_point(pressure: float) -> float:
    return float(psychrolib.GetTDewPointFromVapPres(200.0, pressure))


class SimulatedDrum:
    duration_s = _DURATION_S

    def __init__(
        self,
        settings: Mapping[str, Any],
        seed: int,
        bias: Mapping[str, float] | None = None,
        leak: float = 0.0,
    ) -> None:
        """`bias` is what a sensor adds, by role. The share `leak` of the condensate is lost."""
        self._seed, self._bias, self._leak = seed, bias or {}, leak
        self._rig = rig = {key: settings.get(key) or value for key, value in _DEFAULTS.items()}
        if times := settings.get("point_times"):
            rig["point_angles"] = tuple(360 * rig["drum_speed"] * time for time in times)
        self._load = rig["dry_load"]
        if rig["feed_rate"]:
            solids = rig["feed_rate"] * (1 - rig["feed_moisture"])
            self._load = solids / (rig["area"] * rig["drum_speed"])
        self._wall = 1 / rig["condensing_h"] + rig["wall_thickness"] / rig["wall_conductivity"]
        self._resistance = self._wall + rig["film_thickness"] / rig["film_conductivity"]
        # Scaled from what was measured on one such drum, 1.22 m across in air at 0.35 m/s.
        self._convection = 13.8 * (rig["air_speed"] / 0.35) ** 0.7 * (1.22 / rig["diameter"]) ** 0.3
        self._nominal = _boiling_point(_STEAM)
        self._grid = np.linspace(_ROOM, self._nominal, _WALL_GRID)
        passes = [self._pass_round(float(wall)) for wall in self._grid]
        self._steady = passes[-1]
        self._table = {name: np.array([row[name] for row in passes]) for name in self._steady}
        self._run_up()

    def _evaporation(self, moisture: float, temperature: float) -> float:
        """kg/m²s. The vapour's own flow about doubles what Lewis's analogy gives."""
        conductance = 2 * self._convection / 1010 * 0.622 / self._rig["pressure"]
        skin = math.pow(min(moisture / _CRITICAL_MOISTURE, 1.0), _SKIN_EXPONENT)
        return float(conductance * skin * (psychrolib.GetSatVapPres(temperature) - _ROOM_VAPOUR))

    def _pass_round(self, steam: float) -> dict[str, float]:
        """One pass of the film, heated as by steam at `steam` °C: readings, and mean values."""
        rig = self._rig
        moisture, film = rig["feed_moisture"] / (1 - rig["feed_moisture"]), min(_FEED, steam)
        times = [angle / 360 / rig["drum_speed"] for angle in (0.0, *rig["point_angles"])]
        names = ("convection", "radiation", "evaporation", "overall", "flux", "film", "water")
        found = dict.fromkeys(names, 0.0) | {"critical_s": times[-1]}
        for point in range(1, len(times)):
            step_s = (times[point] - times[point - 1]) / _STEPS_IN_STRETCH
            for step in range(_STEPS_IN_STRETCH):
                film, water = self._advance(steam, film, moisture, step_s)
                was, moisture = moisture, moisture - water * step_s / self._load
                if moisture <= _CRITICAL_MOISTURE < was:
                    found["critical_s"] = times[point - 1] + (step + 0.5) * step_s
                flux, over = (steam - film) / self._resistance, max(film - _ROOM, 1e-3)
                now = (
                    self._convection,
                    self._radiated(film) / over,
                    water * _condensing_heat(film) / over,
                    flux / max(steam - _ROOM, 1e-3),
                    flux,
                    film,
                    water,
                )
                for name, value in zip(names, now, strict=True):
                    found[name] += value * step_s / times[-1]
            found[f"film_temperature_{point}"] = film
            found[f"moisture_{point}"] = found["outlet_moisture"] = moisture / (1 + moisture)
        return found

    def _radiated(self, film: float) -> float:
        fourth_powers = (film + 273.15) ** 4 - (_ROOM + 273.15) ** 4
        return float(5.67e-8 * self._rig["emissivity"] * fourth_powers)

    def _advance(
        self, steam: float, film: float, moisture: float, step_s: float
    ) -> tuple[float, float]:
        """The film's temperature and evaporation after an implicit step, by Newton's method."""
        capacity = self._load * (1500 + 4190 * moisture) / step_s
        most = 0.5 * moisture * self._load / step_s

        def excess(at: float) -> float:
            water = min(self._evaporation(moisture, at), most)
            lost = water * _condensing_heat(at) + self._convection * (at - _ROOM)
            gained = (steam - at) / self._resistance
            return float(capacity * (at - film) + lost + self._radiated(at) - gained)

        new = film
        for _ in range(2):
            here = excess(new)
            new = min(new - here * 0.01 / (excess(new + 0.01) - here), steam)
        return new, min(self._evaporation(moisture, new), most)

    def _steam_heat(self, wall: float) -> float:
        """W/m² of the whole drum that a wall at rest takes."""
        return self._film_heat(wall) + _BARE_LOSS * (wall - _ROOM)

    def _film_heat(self, wall: float) -> float:
        """W/m² of the whole drum that goes through the film."""
        covered = self._rig["point_angles"][-1] / 360
        return float(covered * np.interp(wall, self._grid, self._table["flux"]))

    def _run_up(self) -> None:
        """Steam pressure, wall temperature and condensate for each second of the run."""
        capacity = _WALL_HEAT_CAPACITY * self._rig["wall_thickness"]
        lag_s = max(capacity * self._wall / 2, 1.0)
        pressure, wall, condensate = self._rig["pressure"], 60.0, 0.0
        rows = []
        for second in range(int(_DURATION_S) + 1):
            steam = _boiling_point(pressure)
            rows.append((pressure, steam, wall, condensate))
            supply = _SAG if _SAG_FROM_S <= second < _SAG_TO_S else _STEAM
            pressure += (supply - pressure) / _VALVE_S
            warming = (steam - wall) / lag_s
            wall += warming
            heat = max(self._steam_heat(wall) + capacity * warming, 0.0)
            condensate += heat * self._rig["area"] / _condensing_heat(steam)
        self._seconds = rows
        self._steam_flow = (
            self._steam_heat(self._nominal) * self._rig["area"] / _condensing_heat(self._nominal)
        )

    def _condensed(self, elapsed_s: float) -> float:
        second = min(int(elapsed_s), len(self._seconds) - 1)
        total = self._seconds[second][3]
        last = second == len(self._seconds) - 1
        flow = self._steam_flow if last else self._seconds[second + 1][3] - total
        return float(total + flow * (elapsed_s - second))

    def _on_balance(self, elapsed_s: float) -> float:
        """The vessel is lifted off to be emptied, and the condensate meanwhile goes to drain."""
        since_s = elapsed_s % _EMPTY_EVERY_S
        if since_s > _EMPTY_EVERY_S - _EMPTY_FOR_S:
            return -_VESSEL
        condensed = self._condensed(elapsed_s) - self._condensed(elapsed_s - since_s)
        return (1 - self._leak) * condensed

    def _in_layer(self, number: int, wall: float) -> float | None:
        """The rim's mean boundary layer: a parabola, as thick as the heat flux makes it."""
        distances = self._rig["layer_distances"]
        if not 1 <= number <= len(distances):
            return None
        film, flux = np.interp(wall, self._grid, self._table["film"]), self._film_heat(wall)
        thickness = 2 * self._rig["layer_conductivity"] * (film - _ROOM) / max(flux, 1.0)
        return float(_ROOM + (film - _ROOM) * max(1 - distances[number - 1] / thickness, 0) ** 2)

    def _exact(self, role: str, elapsed_s: float) -> tuple[float | None, float]:
        """The true value in `role`, and its sensor's standard deviation."""
        rig = self._rig
        pressure, steam, wall, _ = self._seconds[min(int(elapsed_s), len(self._seconds) - 1)]
        name, _, number = role.rpartition("_")
        if role == "condensate":
            return self._on_balance(elapsed_s), 0.01
        if name == "layer_temperature" and number.isdigit():
            return self._in_layer(int(number), wall), 0.2
        if role in self._table and (number.isdigit() or role == "outlet_moisture"):
            noise = 0.15 if name == "film_temperature" else 5e-4
            return float(np.interp(wall, self._grid, self._table[role])), noise
        gauge = rig["steam_pressure_reference"] == "gauge"
        return {
            "steam_pressure": (pressure - gauge * rig["pressure"], 1500.0),
            "steam_temperature": (steam, 0.2),
            "air_temperature": (_ROOM, 0.1),
            "air_speed": (rig["air_speed"], 0.01),
            "drum_speed": (rig["drum_speed"], 2e-4),
            "feed_moisture": (rig["feed_moisture"], 5e-4),
        }.get(name if name == "air_speed" else role, (None, 0.0))

    def measure(self, role: str, elapsed_s: float) -> float | None:
        value, noise = self._exact(role, max(elapsed_s, 0.0))
        if value is None:
            return None
        value += self._bias.get(role, 0.0)
        return random.Random(f"{self._seed} {role} {elapsed_s:.3f}").gauss(value, noise)

    def truth(self) -> dict[str, Any]:
        """The steady state at full pressure. Each h is the time mean of the film's own."""
        steady, rig = self._steady, self._rig
        h = {name: steady[name] for name in ("convection", "radiation", "evaporation")}
        steam_heat = self._steam_heat(self._nominal)
        water = steady["water"] * rig["area"] * rig["point_angles"][-1] / 360
        return {
            "h_w_m2k": {
                **h,
                "combined": sum(h.values()),
                "overall": steady["overall"],
                "overall_steam": steam_heat / (self._nominal - _ROOM),
            },
            "drying_rate_g_min": water * 6e4,
            "steam_use_kg_h": self._steam_flow * 3600,
            "steam_per_water": self._steam_flow / water,
            "film_flux_w_m2": self._film_heat(self._nominal),
            "steam_flux_w_m2": steam_heat,
            "outlet_moisture_wb": steady["outlet_moisture"],
            "critical_moisture_db": _CRITICAL_MOISTURE,
            "critical_travel_s": steady["critical_s"],
            "upset_s": [_SAG_FROM_S, _SAG_TO_S],
        }


def build(settings: Mapping[str, Any], seed: int) -> SimulatedDrum:
    return SimulatedDrum(settings, seed)
