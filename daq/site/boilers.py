"""The tables of boilers and of linings."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from daq.site.measurements import (
    BuiltInAlert,
    Celsius,
    Kelvins,
    Measured,
    Megapascals,
    Percent,
    Seconds,
    Windowed,
)
from daq.site.tables import Name, NotNegative, Positive, Table, Text
from processors.casing.description import Casing, Correlation
from processors.combustion.fuels import FuelClass
from processors.lining.burn_off import Lining
from processors.lining.wear import Service

Metres = Annotated[float, Field(ge=0.2, le=100)]
Place = Annotated[int, Field(ge=1, le=200)]
_YEARLY = ("mwh_year", "fuel_year", "cost_year")
PATCH_CHANNELS = {"wall": "degC", "air": "degC", "dt": "K", "flux": "W/m2"}


class Probe(Table):
    """The channels that read one spot of a casing."""

    wall: Text | None = None
    air: Text | None = None
    dt: Text | None = None
    flux: Text | None = None

    def channels(self) -> dict[str, str]:
        """By their keys."""
        return {key: name for key in PATCH_CHANNELS if (name := getattr(self, key))}


class PatchTable(Probe):
    face: Name
    area_m2: Annotated[float, Field(gt=0, le=1000)]
    row: Place | None = None
    column: Place | None = None


class ProbeTable(Probe):
    lag_s: Annotated[float, Field(gt=0, le=1800)] = 10.0


class BoilerTable(Windowed):
    KIND = "casing"
    CHANNELS: ClassVar = {
        "fuel_flow": "m3/h",
        "air": "degC",
        "flue": "degC",
        "oxygen": "%",
        "preheat": "degC",
        "water_flow": "kg/s",
        "water_in": "degC",
        "water_out": "degC",
    }
    FIELDS = (
        *("loss_w", "q5_percent", "alpha_w_m2k", "area_m2", "repair_w"),
        *("linear_loss_w", "kammerer_loss_w", "radiative_loss_w"),
        *(f"{what}_{yearly}" for what in ("loss", "repair") for yearly in _YEARLY),
    )
    OTHER_KINDS: ClassVar = {
        "combustion": (
            *("excess_air", "least_air_m3", "least_flue_m3", "air_m3", "flue_m3"),
            *("air_in_flue_percent", "initial_enthalpy_kj_m3", "flue_enthalpy_kj_m3"),
            *("theoretical_c", "calorimetric_c", "working_c", "eta_percent", "flue_loss_percent"),
            *("casing_loss_percent", "efficiency_percent"),
            *("output_kw", "direct_efficiency_percent", "gap_percent"),
        )
    }

    heating_value_mj: Annotated[float, Field(ge=1, le=150)]
    fuel: FuelClass = "gas"
    moisture_percent: Annotated[float, Field(ge=0, le=70)] | None = None
    fuel_per_h: Positive | None = None
    fuel_flow: Text | None = None
    fuel_price: NotNegative | None = None
    hours_per_year: Annotated[float, Field(gt=0, le=8784)] = Casing.hours_per_year
    air: Text | None = None
    air_c: Celsius = 20.0
    window_s: Seconds = 900.0

    correlation: Correlation | None = None
    emissivity: Annotated[float, Field(ge=0.02, le=1)] = Casing.emissivity
    surface_limit_c: Annotated[float, Field(ge=20, le=500)] = Casing.surface_limit_c
    width_m: Metres | None = None
    depth_m: Metres | None = None
    height_m: Metres | None = None
    probe: ProbeTable | None = None
    patches: dict[Name, PatchTable] = Field(default_factory=dict)

    flue: Text | None = None
    oxygen: Text | None = None
    oxygen_basis: Literal["dry", "wet"] = "dry"
    excess_air: Annotated[float, Field(ge=1, le=10)] | None = None
    preheat: Text | None = None
    preheat_c: Annotated[float, Field(ge=-60, le=1400)] | None = None
    pyrometric: Annotated[float, Field(ge=0.3, le=1)] | None = None
    q5_percent: Annotated[float, Field(ge=0, le=30)] | None = None
    other_losses_percent: Annotated[float, Field(ge=0, le=50)] = 0.0
    water_flow: Text | None = None
    water_in: Text | None = None
    water_out: Text | None = None
    pressure_mpa: Megapascals = 1.0

    flux_u95_percent: Percent = 100 * Casing.meter_u95
    correlation_u95_percent: Percent | None = None
    area_u95_percent: Percent = 100 * Casing.area_u95
    dt_u95_k: Kelvins = Casing.dt_u95_k
    fuel_u95_percent: Percent = 2.0
    heating_value_u95_percent: Percent = 100 * Casing.heating_value_u95
    flue_u95_k: Kelvins = 3.0
    oxygen_u95_percent: Annotated[float, Field(ge=0, le=3)] = 0.3
    flow_u95_percent: Percent = 2.0
    pair_u95_k: Kelvins = 0.3

    @property
    def step_or_default_s(self) -> float:
        return self.step_s or self.window_s

    @classmethod
    def mentions(cls, table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], str, str]]:
        for key, channel, unit in super().mentions(table):
            is_weighed = key == ("fuel_flow",) and table.get("fuel", "gas") != "gas"
            yield key, channel, "kg/h" if is_weighed else unit
        patches = table.get("patches")
        for name, patch in patches.items() if isinstance(patches, dict) else ():
            for own, unit in PATCH_CHANNELS.items() if isinstance(patch, dict) else ():
                if isinstance(patch.get(own), str):
                    yield ("patches", name, own), patch[own], unit

    def kinds(self) -> list[str]:
        return [kind for kind, has in (("casing", self.patches), ("combustion", self.flue)) if has]

    def built_in_alerts(self, name: str) -> list[BuiltInAlert]:
        return [
            BuiltInAlert(
                f"hot-spot:{name}:{patch}",
                ("casing", name),
                "hot_spots",
                patch,
                f"Patch {patch} of boiler {name} is hot.",
                "Look at its insulation and the lining behind it, and at its sensor.",
                unknown_if="filled",
            )
            for patch in self.patches
        ]


class LiningTable(Measured):
    KIND = "lining"
    CHANNELS: ClassVar = {"wall": "degC", "gas_flow": "kg/s", "curtain_flow": "kg/s"}
    FIELDS = ("wear_mm", "worn_percent", "last_rate_mm_h", "time_left_h")

    wall: Text
    gas_flow: Text
    curtain_flow: Text | None = None
    bore_mm: Annotated[float, Field(ge=3, le=3000)]
    length_mm: Annotated[float, Field(ge=10, le=100_000)]
    slot_mm: Annotated[float, Field(ge=0.05, le=200)] | None = None
    density_kg_m3: Annotated[float, Field(ge=500, le=2300)]
    allowed_mm: Positive
    worn_mm: NotNegative = 0.0
    baseline: str = ""
    gas_c: Annotated[float, Field(ge=-50, le=1500)] = Service.gas_c
    oxygen_share: Annotated[float, Field(gt=0, le=1)] = Lining.oxygen_share
    spread: Annotated[list[Positive], Field(min_length=2, max_length=2)] = Field(
        default=list(Lining.spread)
    )
    onset_c: Annotated[float, Field(ge=300, le=1500)] = Service.onset_c
    warn_percent: Percent = 100 * Service.warn_share
    window_s: Seconds = 60.0

    def built_in_alerts(self, name: str) -> list[BuiltInAlert]:
        what = f"Lining {name} is past {self.warn_percent:g} % of its allowed wear."
        check = "Measure it, and plan the relining. Afterwards, change its baseline."
        return [BuiltInAlert(f"lining-worn:{name}", ("lining", name), "flags", "worn", what, check)]
