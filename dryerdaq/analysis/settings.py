"""What the user says of a weighed load."""

from dataclasses import dataclass

from dryerdaq.analysis.kind import band_setting, setting, share_setting
from dryerdaq.analysis.physics.properties import ATMOSPHERE_PA
from dryerdaq.errors import InputError

SIZE_OF_SHAPE = {"slab": "thickness", "cylinder": "radius", "sphere": "radius", "cube": "side"}
WATER_SPECIFIC_HEAT, SOLID_SPECIFIC_HEAT = 4186.0, 1500.0


@dataclass(frozen=True, kw_only=True)
class LoadSettings:
    """What is known about the load, in SI. What needs a setting that is absent is left out."""

    area: float | None = setting("Area that the air dries, for flux and h", "m2", above=0)
    dry_mass: float | None = setting("Mass of the dry solid, for moisture", "kg", above=0)
    initial_mass: float | None = setting(
        "The load's first net mass, for a log of percent, moisture or moisture ratio", "kg", above=0
    )
    tare: float | None = setting("What the balance reads with the empty tray", "kg")
    initial_moisture_db: float | None = setting(
        "Moisture at the start, water per dry solid; gives the dry mass", above=0
    )
    initial_moisture_wb: float | None = setting(
        "Moisture at the start, water per wet load; gives the dry mass", above=0, at_most=0.999
    )
    target_moisture_db: float | None = setting("Moisture to reach, water per dry solid", at_least=0)
    target_moisture_wb: float | None = setting(
        "Moisture to reach, water per wet load", at_least=0, at_most=0.999
    )
    equilibrium_moisture_db: float | None = setting(
        "Moisture at which the moisture ratio is zero, if not from the weighings", at_least=0
    )
    shape: str = setting(
        "Shape of the pieces, for diffusivity",
        default="slab",
        shape="word",
        choices=tuple(SIZE_OF_SHAPE),
    )
    radius: float | None = setting("Radius of a cylinder or sphere, for diffusivity", "m", above=0)
    side: float | None = setting("Whole edge of a cube, for diffusivity", "m", above=0)
    thickness: float | None = setting("Thickness of the layer, for diffusivity", "m", above=0)
    drying_faces: str = setting(
        "Faces of the layer that dry, for diffusivity",
        default="both",
        shape="word",
        choices=("one", "both"),
    )
    surface_temperature: float | None = setting(
        "Temperature of the wet surface, used when nothing measures it",
        "degC",
        at_least=-50,
        at_most=200,
    )
    pressure: float = setting(
        "Absolute pressure of the air", "Pa", default=ATMOSPHERE_PA, at_least=1e3, at_most=1e6
    )
    solid_specific_heat: float = setting(
        "Specific heat of the dry solid, for the energy balance",
        "J/kgK",
        default=SOLID_SPECIFIC_HEAT,
        above=0,
    )
    temperature_uncertainty: float = setting(
        "Uncertainty of each temperature, at 95 %", "delta_degC", default=0.5, at_least=0
    )
    humidity_uncertainty: float = setting(
        "Uncertainty of the relative humidity, at 95 %", default=0.02, at_least=0, at_most=0.2
    )
    area_uncertainty: float = setting(
        "Relative uncertainty of the area, at 95 %", default=0.02, at_least=0, at_most=1
    )
    size_uncertainty: float = setting(
        "Relative uncertainty of the thickness, radius or side, at 95 %",
        default=0.02,
        at_least=0,
        at_most=1,
    )
    plateau_band: float = band_setting()
    plateau_share: float = share_setting()

    def __post_init__(self) -> None:
        for name in ("initial_moisture", "target_moisture"):
            if None not in (getattr(self, f"{name}_db"), getattr(self, f"{name}_wb")):
                raise InputError(f"{name}_wb: {name}_db is given too. Give one of the two.")
        for size in ("radius", "side"):
            if getattr(self, size) and SIZE_OF_SHAPE[self.shape] != size:
                shapes = " or ".join(name for name, key in SIZE_OF_SHAPE.items() if key == size)
                raise InputError(
                    f"{size}: the shape is {self.shape}, whose size is its "
                    f"{SIZE_OF_SHAPE[self.shape]}. Give that, or set shape to {shapes}."
                )
        water = (self.dry_mass, self.initial_moisture_db, self.initial_moisture_wb)
        if self.equilibrium_moisture_db is not None and not any(water):
            raise InputError("equilibrium_moisture_db: give dry_mass or the initial moisture too.")

    def specific_heat_of_solid(self, moisture: float) -> float:
        """For a load that went in with this `moisture`, on the dry basis."""
        return self.solid_specific_heat
