"""What a tunnel rig's config may say."""

from collections.abc import Mapping
from dataclasses import dataclass

from dryerdaq.analysis.heat.duct import DuctSettings, require_all
from dryerdaq.analysis.kind import setting
from dryerdaq.analysis.physics.composition import COMPONENTS
from dryerdaq.analysis.settings import SOLID_SPECIFIC_HEAT, WATER_SPECIFIC_HEAT
from dryerdaq.errors import InputError

RE_PR_DI_NAMES = ("alpha", "beta", "gamma", "delta")


@dataclass(frozen=True, kw_only=True)
class TunnelSettings(DuctSettings):
    drying_faces: str = setting(
        "Faces of the layer that dry, for diffusivity; in a tray, one",
        default="one",
        shape="word",
        choices=("one", "both"),
    )
    volume: float | None = setting("Volume of the load, if not area × thickness", "m3", above=0)
    density: float | None = setting("Density of the load", "kg/m3", at_least=1, at_most=25_000)
    specific_heat: float | None = setting(
        "Specific heat of the load", "J/kgK", at_least=100, at_most=10_000
    )
    composition: Mapping[str, float] | None = setting(
        "Mass fractions before drying; gives density and specific heat",
        shape="table",
        choices=COMPONENTS,
        at_least=0,
        at_most=1,
    )
    composition_after: Mapping[str, float] | None = setting(
        "Mass fractions after drying; the properties are then the mean of the two",
        shape="table",
        choices=COMPONENTS,
        at_least=0,
        at_most=1,
    )
    heat_capacity_uncertainty: float = setting(
        "Relative uncertainty of ρ·c_p·V/A, at 95 %", default=0.1, at_least=0, at_most=1
    )
    heating_window: tuple[float, ...] = setting(
        "The values of Z between which the heating curve is fitted",
        default=(0.9, 0.2),
        shape="list",
        at_least=0,
        at_most=1,
    )
    stop_loss: float = setting(
        "Stop when three samples running each lose less; 0 g never stops",
        "kg",
        default=1e-5,
        at_least=0,
    )
    stop_interval: float = setting(
        "Shortest time over which a loss is judged", "s", default=60.0, at_least=0
    )
    re_pr_di_constants: Mapping[str, float] | None = setting(
        "Your own constants of Nu = alpha + Re^beta·Pr^gamma·Di^delta",
        shape="table",
        choices=RE_PR_DI_NAMES,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_all("re_pr_di_constants", self.re_pr_di_constants, RE_PR_DI_NAMES)
        for key in ("composition", "composition_after"):
            fractions = getattr(self, key)
            if fractions is not None and abs((total := sum(fractions.values())) - 1) > 0.05:
                raise InputError(
                    f"{key}: the fractions add up to {total:.1%}, not 100%. Give each as a share "
                    "of the wet mass, water included, and count fibre as carbohydrate."
                )
        if self.composition_after and not self.composition:
            raise InputError("composition_after: it needs composition, from before drying, too.")
        if self.volume and not self.area:
            raise InputError("volume: it needs area too, as h follows from volume / area.")
        if len(self.heating_window) != 2 or self.heating_window[0] <= self.heating_window[1]:
            raise InputError(
                "heating_window: Z falls as the load heats. Give two values, like [0.9, 0.2]."
            )

    def specific_heat_of_solid(self, moisture: float) -> float:
        """Unless it is set, it is what the wet load's `specific_heat` leaves for the solid."""
        if not self.specific_heat or self.solid_specific_heat != SOLID_SPECIFIC_HEAT:
            return self.solid_specific_heat
        left = self.specific_heat * (1 + moisture) - WATER_SPECIFIC_HEAT * moisture
        return left if 0 < left < WATER_SPECIFIC_HEAT else SOLID_SPECIFIC_HEAT

    @property
    def first_water(self) -> float:
        """The load's share of water as it goes in, as far as the settings tell."""
        dry_basis = self.initial_moisture_db or 0.0
        stated = self.initial_moisture_wb or (self.composition or {}).get("water")
        return stated or dry_basis / (1 + dry_basis)
