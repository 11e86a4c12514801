"""A made-up study: slabs with a known diffusivity and activation energy, in replicate."""

import numpy as np

from tests.support.diffusing import water_left

ENERGY_KJ_MOL, D_AT_60, THICKNESS, FIRST_DB, LAST_DB = 32.0, 4e-10, 0.004, 5.5, 0.08
NOTE = (
    "# Made-up data, not a measurement: slabs that dry by diffusion.\n"
    f"# D is {D_AT_60:g} m2/s at 60 °C, and the activation energy is {ENERGY_KJ_MOL:g} kJ/mol.\n"
)


def diffusivity(celsius):
    return D_AT_60 * np.exp(ENERGY_KJ_MOL / 8.314462e-3 * (1 / 333.15 - 1 / (celsius + 273.15)))


def masses(minutes, celsius, dry_g, factor=1.0, biot=15.0):
    fourier = diffusivity(celsius) * factor * minutes * 60 / (THICKNESS / 2) ** 2
    return dry_g * (1 + LAST_DB + (FIRST_DB - LAST_DB) * water_left("slab", fourier, biot))


def write_study(
    folder, minutes, temperatures=(50, 60, 70), seed=1, biot=15.0, scatter=0.03, with_power=False
):
    """Triplicates whose D has this `scatter`, weighed with 0.01 g of noise. Gives the table."""
    draw, rows = np.random.default_rng(seed), []
    folder.mkdir(parents=True, exist_ok=True)
    for celsius in temperatures:
        for replicate in (1, 2, 3):
            dry_g, factor = round(draw.normal(15, 0.5), 2), np.exp(draw.normal(0, scatter))
            weighed = masses(minutes, celsius, dry_g, factor, biot)
            weighed += draw.normal(0, 0.01, len(minutes))
            # A hotter run is ended sooner.
            kept = minutes <= minutes[-1] * (diffusivity(min(temperatures)) / diffusivity(celsius))
            columns = {"time (min)": minutes, "mass (g)": weighed.round(2)}
            if with_power:
                watts = 0.9 * (celsius - 20) + 40 * np.exp(-minutes / 40)
                columns["power (W)"] = (watts * draw.normal(1, 0.02)).round(1)
            lines = [
                ",".join(f"{v:g}" for v in row) for row in np.array([*columns.values()]).T[kept]
            ]
            text = ["# Made-up data", ",".join(columns), *lines, ""]
            (folder / f"{celsius}-{replicate}.csv").write_text("\n".join(text), encoding="utf-8")
            rows.append(f"{celsius}-{replicate}.csv,{celsius},{dry_g},{THICKNESS * 1000:g}\n")
    header = "file,air_temperature (°C),dry_mass (g),thickness (mm)\n"
    (folder / "study.csv").write_text(NOTE + header + "".join(rows), encoding="utf-8")
    return folder / "study.csv"
