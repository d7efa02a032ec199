"""The tables that say what to measure."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import AfterValidator, Field

from daq.site.tables import NotNegative, Positive, Table, Text
from processors.laying import Laying
from processors.orifice_plate import Orifice, Taps
from processors.pipe.description import FOAM_J_M3K, FOAM_W_MK, Tolerances


def _millimetres(least: float, most: float) -> AfterValidator:
    def check(value: float) -> float:
        if 0 < value < least and least <= 1000 * value <= most:
            raise ValueError(f"{value:g} looks like metres. In millimetres it is {1000 * value:g}.")
        if not (least <= value <= most or (value == 0 and least < 1)):
            raise ValueError(f"{value:g} is outside {least:g} to {most:g} millimetres.")
        return value

    return AfterValidator(check)


def _megapascals(value: float) -> float:
    if not 0.01 <= value <= 4.5:
        raise ValueError(f"{value:g} is outside 0.01 to 4.5 MPa. 1 bar is 0.1 MPa.")
    return value


Bore = Annotated[float, _millimetres(3, 3000)]
Wall = Annotated[float, _millimetres(0.2, 150)]
Insulation = Annotated[float, _millimetres(0.9, 900)]
Length = Annotated[float, Field(ge=0.1, le=100_000)]
Conductivity = Annotated[float, Field(ge=0.001, le=5)]
HeatCapacity = Annotated[float, Field(ge=0, le=5e6)]
Megapascals = Annotated[float, AfterValidator(_megapascals)]
Percent = Annotated[float, Field(ge=0, le=100)]
Kelvins = Annotated[float, Field(ge=0, le=20)]
Celsius = Annotated[float, Field(ge=-60, le=200)]
Seconds = Annotated[float, Field(ge=0.01, le=366 * 86_400)]
MaterialName = Literal["steel", "stainless", "copper", "plastic"]


class BuiltInAlert(NamedTuple):
    """Raised while the result's list `field` holds `item`, unless the list `unknown_if` does."""

    name: str
    key: tuple[str, str]
    field: str
    item: str
    what: str
    check: str
    unknown_if: str = ""


class Measured(Table):
    """`CHANNELS` maps each key that names a channel to the unit that it has by default."""

    KIND: ClassVar[str]
    CHANNELS: ClassVar[dict[str, str]] = {}
    FIELDS: ClassVar[tuple[str, ...]]
    OTHER_KINDS: ClassVar[dict[str, tuple[str, ...]]] = {}  # that it gives too, with their fields

    @classmethod
    def mentions(cls, table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], str, str]]:
        """The key, the channel and the default unit of each channel that a raw table names."""
        for key, unit in cls.CHANNELS.items():
            if isinstance(table.get(key), str):
                yield (key,), table[key], unit

    def channels(self) -> dict[str, str]:
        return {channel: unit for _, channel, unit in self.mentions(self.model_dump())}

    def kinds(self) -> list[str]:
        """Those of the results that it will give."""
        return [self.KIND, *self.OTHER_KINDS]

    def built_in_alerts(self, name: str) -> list[BuiltInAlert]:
        return []


class Windowed(Measured):
    window_s: Seconds = 21_600.0
    step_s: Seconds | None = None

    @property
    def step_or_default_s(self) -> float:
        return self.step_s or min(900.0, self.window_s / 4)


class SegmentTable(Table):
    """A key that is left out takes the pipe's value."""

    length_m: Length
    bore_mm: Bore | None = None
    wall_mm: Wall | None = None
    material: MaterialName | None = None
    insulation_mm: Insulation | None = None
    insulation_w_mk: Conductivity | None = None
    insulation_j_m3k: HeatCapacity | None = None


class PipeTable(Windowed):
    KIND = "pipe"
    CHANNELS: ClassVar = {
        "inlet": "degC",
        "outlet": "degC",
        "ambient": "degC",
        "inlet_pressure": "MPa",
        "outlet_pressure": "MPa",
        "flow": "kg/s",
    }
    FIELDS = (
        *("wave_delay_s", "travel_time_s", "mass_flow_kg_s", "volume_flow_m3_h", "drop_k"),
        *("friction_k", "loss_w_m", "u_w_mk", "water_c", "ambient_c"),
        *("metered_flow_kg_s", "metered_to_wave"),
    )
    OTHER_KINDS: ClassVar = {"longrun": ("u_w_mk", "pair_offset_k")}

    inlet: Text
    outlet: Text
    ambient: Text | None = None
    ambient_c: Celsius | None = None
    method: Literal["wall", "shift"] = "wall"

    length_m: Length | None = None
    bore_mm: Bore | None = None
    wall_mm: Wall | None = None
    material: MaterialName = "steel"
    wall_j_m3k: Annotated[float, Field(ge=1e5, le=1e7)] | None = None
    roughness_mm: Annotated[float, Field(ge=0, le=5)] | None = None
    insulation_mm: Insulation = 0.0
    insulation_w_mk: Conductivity = FOAM_W_MK
    insulation_j_m3k: HeatCapacity = FOAM_J_M3K
    segments: list[SegmentTable] = Field(default_factory=list)

    pressure_mpa: Megapascals | None = None
    inlet_pressure: Text | None = None
    outlet_pressure: Text | None = None
    inlet_height_m: Annotated[float, Field(ge=-500, le=6000)] = 0.0
    outlet_height_m: Annotated[float, Field(ge=-500, le=6000)] = 0.0
    flow: Text | None = None
    orifice: str | None = None

    inlet_lag_s: Annotated[float, Field(ge=0, le=3600)] = 0.0
    outlet_lag_s: Annotated[float, Field(ge=0, le=3600)] = 0.0
    pair_offset_k: Annotated[float, Field(ge=-20, le=20)] = 0.0
    min_velocity_m_s: NotNegative = 0.0
    max_velocity_m_s: Positive | None = None
    bidirectional: bool = False
    baseline: str = ""
    pool_days: Annotated[float, Field(gt=0, le=3660)] = 90.0

    pair_u95_k: Kelvins | None = None
    length_u95_percent: Percent = 100 * Tolerances.length
    bore_u95_percent: Percent = 100 * Tolerances.bore
    wall_u95_percent: Percent = 100 * Tolerances.wall
    insulation_capacity_u95_percent: Percent = 100 * Tolerances.insulation_capacity
    sensor_u95_k: Kelvins = Tolerances.sensor_k
    ambient_u95_k: Kelvins = Tolerances.ambient_k
    clock_u95_s: Annotated[float, Field(ge=0, le=3600)] = Tolerances.clock_s
    lag_u95_percent: Percent = 100 * Tolerances.lag
    friction_u95_percent: Percent = 100 * Tolerances.friction
    pressure_drop_u95_mpa: Annotated[float, Field(ge=0, le=1)] = Tolerances.pressure_drop_mpa
    height_u95_m: Annotated[float, Field(ge=0, le=100)] = Tolerances.rise_m
    flow_u95_percent: Percent = 2.0


class OrificeTable(Windowed):
    KIND = "orifice"
    CHANNELS: ClassVar = {"dp": "Pa", "temperature": "degC", "pressure": "MPa"}
    FIELDS = ("mass_flow_kg_s", "volume_flow_m3_h")

    dp: Text
    temperature: Text
    pressure: Text | None = None
    pressure_mpa: Megapascals = 0.6
    pipe_mm: Bore
    bore_mm: Bore
    taps: Taps = "corner"
    flow_coefficient: Annotated[float, Field(ge=0.3, le=1.5)] | None = None
    pipe_expansion_per_k: Annotated[float, Field(ge=0, le=3e-4)] = Orifice.pipe_expansion_1_k
    plate_expansion_per_k: Annotated[float, Field(ge=0, le=3e-4)] = Orifice.plate_expansion_1_k
    cutoff_pa: NotNegative = 0.0
    coefficient_u95_percent: Percent | None = None
    dp_u95_percent: Percent = 100 * Orifice.dp_u95
    dp_zero_u95_pa: NotNegative = 0.0
    pipe_u95_percent: Percent = 100 * Orifice.pipe_u95
    bore_u95_percent: Percent = 100 * Orifice.bore_u95
    window_s: Seconds = 900.0

    @property
    def step_or_default_s(self) -> float:
        return self.step_s or self.window_s


class SectionTable(Measured):
    KIND = "section"
    FIELDS = (
        *("loss_w_m", "reference_loss_w_m", "reference_supply_loss_w_m"),
        *("reference_return_loss_w_m", "design_loss_w_m", "loss_to_design"),
        *("flow_gap_kg_s", "flow_gap_percent", "identity_gap_percent"),
        *("loss_mwh_year", "loss_cost_year", "loss_co2_t_year"),
        *("excess_mwh_year", "excess_cost_year", "excess_co2_t_year"),
    )

    supply: str
    return_: Annotated[str, Field(alias="return")]
    next: str | None = None
    laying: Laying = "buried"
    depth_m: Annotated[float, Field(ge=0.1, le=50)] | None = None
    spacing_m: Annotated[float, Field(ge=0.01, le=50)] | None = None
    channel_diameter_m: Annotated[float, Field(ge=0.05, le=20)] | None = None
    soil_w_mk: Annotated[float, Field(ge=0.1, le=5)] = 1.6
    soil_u95_percent: Percent = 30.0
    surface_w_m2k: Annotated[float, Field(ge=1, le=200)] = 10.0
    reference_supply_c: Celsius = 80.0
    reference_return_c: Celsius = 45.0
    reference_ambient_c: Celsius = 8.0
    design_loss_w_m: Positive | None = None
    hours_per_year: Annotated[float, Field(gt=0, le=8784)] = 8760.0
    price_per_mwh: NotNegative | None = None
    co2_kg_per_mwh: NotNegative | None = None
