"""A dashboard for each kind of dryer. It shows one run."""

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.wording import words
from scripts.grafana.board import Row, dashboard
from scripts.grafana.panels import bars, curve, described, events, graph, timeline, values
from scripts.grafana.queries import Banded, Json, Source, sample_units

_FIGURES, _GRAPHS = 6, 9  # heights
_RIM_POINTS = range(1, 9)
_RATE = {"drying_rate_g_min": Banded("Drying rate")}
_H = {"h_w_m2k": Banded("h")}


def dashboards() -> dict[str, Json]:
    layouts = {"batch": _batch, "tunnel": _tunnel, "drum": _drum, "bed": _bed}
    made = {}
    for name in dryer_names():
        run = Source("drying", ("site", "rig", "run"), sample_units(name))
        rows = layouts[name](run) if name in layouts else _as_declared(run, dryer_kind(name))
        title = "Batch tray dryer" if name == "batch" else f"{name.capitalize()} dryer"
        made[name] = dashboard(name, title, run, [*rows, (8, [events(run.where)])], name)
    return made


def _as_declared(run: Source, kind: DryerKind) -> list[Row]:
    """For a kind with no layout of its own: a panel for each result, then for each input."""
    panels = [
        (timeline if result.text else graph)(
            run, result.label, **{name: Banded(result.label) if result.bounds else result.label}
        )
        for name, result in kind.result.items()
    ]
    panels += [graph(run, role.doc, **{role.field: words(role.name)}) for role in kind.roles]
    sample = values(run, "Last sample", elapsed_s="Elapsed", simulated="Data", gaps="Missing")
    return [(_FIGURES, [sample]), *_in_pairs(panels)]


def _last_sample(run: Source, *particular: Json) -> Row:
    sample = values(run, "Last sample", elapsed_s="Elapsed", simulated="Data")
    return _FIGURES, [
        described(
            sample, "The figures in this row are this sample's. A dash is one that it lacks."
        ),
        *particular,
        values(run, "Drying rate", **_RATE),
        values(run, "Heat transfer", **_H, h_method="Method", h_flags="Flags"),
    ]


def _periods(run: Source) -> Row:
    panel = timeline(run, "Period", period="Period")
    return 4, [described(panel, "As known at the time. A transition's mark is where it happened.")]


def _rate_curve(run: Source) -> Json:
    return curve(
        run, "Rate curve", moisture_db="Moisture, dry basis", drying_rate_g_min="Drying rate"
    )


def _weighed_load(run: Source) -> list[Row]:
    return [
        _last_sample(
            run,
            values(run, "State", period="Period", gaps="Missing"),
            values(run, "Net mass", net_mass_g="Load", equilibrium_mass_g=Banded("Equilibrium")),
            values(
                run,
                "Moisture, dry basis",
                moisture_db="Moisture",
                time_to_target_s=Banded("To target"),
            ),
        ),
        _periods(run),
        (_GRAPHS, [graph(run, "Mass", mass_g="Balance"), graph(run, "Drying rate", **_RATE)]),
        (
            _GRAPHS,
            [
                graph(
                    run,
                    "Moisture, dry basis",
                    moisture_db="Moisture",
                    critical_moisture_db=Banded("Critical moisture"),
                ),
                _rate_curve(run),
            ],
        ),
        (
            _GRAPHS,
            [
                graph(
                    run,
                    "Temperatures",
                    air_temperature_c="Air",
                    wet_bulb_c="Wet bulb",
                    product_temperature_c="Product",
                    surface_temperature_c="Surface",
                ),
                graph(
                    run,
                    "Air speed",
                    load_air_speed_m_s="At the load",
                    air_speed_m_s="Anemometer",
                    air_speed_2_m_s="Second anemometer",
                ),
            ],
        ),
    ]


def _h_by_method(run: Source, **particular: str) -> Json:
    return graph(
        run,
        "h by each method",
        **_H,
        h_constant_rate_w_m2k="Constant rate",
        h_energy_balance_w_m2k="Energy balance",
        h_initial_area_w_m2k="First size",
        h_lewis_w_m2k="Mass transfer",
        h_power_law_w_m2k="Your power law",
        **particular,
    )


def _batch(run: Source) -> list[Row]:
    h = _h_by_method(
        run,
        h_dittus_boelter_w_m2k="Dittus-Boelter",
        h_pi_model_w_m2k="Published Pi model",
        h_pi_lines_w_m2k="Your Pi-group lines",
    )
    deviations = graph(
        run,
        "Correlations against the measured h",
        dittus_boelter_deviation_pct="Dittus-Boelter",
        pi_model_deviation_pct="Published Pi model",
        pi_lines_deviation_pct="Your Pi-group lines",
        power_law_deviation_pct="Your power law",
    )
    return [*_weighed_load(run), (_GRAPHS, [h, deviations])]


def _tunnel(run: Source) -> list[Row]:
    correlations = {"dincer": "Nu(Di)", "re_pr": "Nu(Re, Pr)", "re_pr_di": "Nu(Re, Pr, Di)"}
    h = _h_by_method(
        run,
        h_heating_slope_w_m2k="Heating slope",
        **{f"h_{name}_w_m2k": label for name, label in correlations.items()},
    )
    deviations = graph(
        run,
        "Correlations against the measured h",
        **{f"{name}_deviation_pct": label for name, label in correlations.items()},
        power_law_deviation_pct="Your power law",
    )
    return [*_weighed_load(run), (_GRAPHS, [h, deviations])]


def _along_rim(field: str, label: str = "{}") -> dict[str, str]:
    return {field.format(point): label.format(point) for point in _RIM_POINTS}


def _drum(run: Source) -> list[Row]:
    states = timeline(
        run,
        "Steady state, and the period at each point of the rim",
        steady_state="Drum",
        **_along_rim("period_{}", "Point {}"),
    )
    profiles = [
        bars(run, f"{title} along the rim, at the last sample", **_along_rim(field))
        for title, field in (
            ("Film temperature", "film_temperature_{}_c"),
            ("Moisture", "moisture_{}_db"),
            ("h_com", "h_com_{}_w_m2k"),
        )
    ]
    graphs = [
        graph(
            run,
            "Moisture, dry basis",
            moisture_db="Outlet",
            critical_moisture_db=Banded("Critical"),
            feed_moisture_db="Feed",
        ),
        graph(run, "Drying rate", **_RATE),
        graph(
            run,
            "h and its parts",
            h_w_m2k=Banded("h_com"),
            h_convection_w_m2k="Convection",
            h_radiation_w_m2k="Radiation",
            h_evaporation_w_m2k="Evaporation",
        ),
        graph(run, "Overall U", h_overall_w_m2k="U", h_overall_steam_w_m2k="U from the steam"),
        graph(run, "Film temperatures", **_along_rim("film_temperature_{}_c", "Point {}")),
        graph(run, "Travel to the critical point", critical_travel_s=Banded("Travel")),
        graph(
            run, "Steam temperature", steam_temperature_c="Steam", steam_saturation_c="Saturation"
        ),
        graph(run, "Steam pressure", steam_absolute_pa="Absolute"),
        graph(run, "Steam use", steam_use_kg_h=Banded("Steam")),
        graph(run, "Efficiency", efficiency=Banded("Efficiency")),
    ]
    figures = _last_sample(
        run,
        values(run, "State", steady_state="Drum", gaps="Missing"),
        values(
            run,
            "Outlet moisture",
            moisture_db="Dry basis",
            moisture_wb="Wet basis",
            moisture_age_s="Oldest reading",
        ),
        values(run, "Efficiency", efficiency=Banded("Efficiency"), efficiency_flags="Flags"),
    )
    return [figures, (8, [states]), (_GRAPHS, profiles), *_in_pairs(graphs)]


def _bed(run: Source) -> list[Row]:
    graphs = [
        graph(
            run,
            "Inlet and outlet air",
            air_temperature_c="Inlet",
            outlet_temperature_c="Outlet",
            wet_bulb_c="Inlet, wet bulb",
            outlet_wet_bulb_c="Outlet, wet bulb",
            bed_surface_c="Material's surface",
        ),
        graph(
            run,
            "Water in the air",
            inlet_humidity_ratio_g_kg="Inlet",
            outlet_humidity_ratio_g_kg="Outlet",
            pickup_g_kg=Banded("Taken up"),
        ),
        graph(run, "Drying rate", **_RATE, balance_rate_g_min="By the balance"),
        _rate_curve(run),
        graph(
            run,
            "Moisture, dry basis",
            moisture_db=Banded("Moisture"),
            critical_moisture_db=Banded("Critical moisture"),
        ),
        graph(run, "Water removed", water_removed_g=Banded("Water")),
        graph(run, "Volumetric heat transfer", alpha_v_w_m3k=Banded("α_v")),
        graph(run, "Volumetric mass transfer", sigma_v_kg_m3s=Banded("σ_v")),
        graph(
            run,
            "Contact surface",
            contact_surface_m2_m3=Banded("All"),
            leaf_surface_m2_m3=Banded("Leaves"),
            stem_surface_m2_m3="Stems",
        ),
        graph(run, "Flow of dry air", air_flow_kg_s="Air"),
    ]
    figures = _last_sample(
        run,
        values(run, "State", period="Period", air_flags="Flags of the air", gaps="Missing"),
        values(run, "Moisture, dry basis", moisture_db=Banded("Moisture")),
        values(run, "Water removed", water_removed_g=Banded("Water")),
    )
    method = timeline(
        run, "How α_v and σ_v are found", transfer_method="Method", transfer_flags="Flags"
    )
    return [figures, _periods(run), *_in_pairs(graphs), (5, [method])]


def _in_pairs(panels: list[Json]) -> list[Row]:
    return [(_GRAPHS, panels[first : first + 2]) for first in range(0, len(panels), 2)]
