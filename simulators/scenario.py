"""The scenario file: the true plant, and the device that reads it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class PipeScenario(_Table):
    """One true pipe, its load and its two thermometers."""

    length_m: Positive
    bore_mm: Annotated[float, Field(ge=3, le=3000)]
    wall_mm: Positive
    material: Literal["steel", "copper", "plastic"] = "steel"
    insulation_mm: Positive
    insulation_w_mk: Positive = 0.03
    insulation_j_m3k: Positive = 84_000.0
    roughness_mm: NotNegative = 0.1
    ambient_c: float = 8.0
    pressure_mpa: Annotated[float, Field(ge=0.1, le=10)] = 1.6
    rise_m: float = 0.0
    flow_kg_s: Positive
    flow_wander: Annotated[float, Field(ge=0, le=0.2)] = 0.0
    flow_swing: Annotated[float, Field(ge=0, le=0.6)] = 0.0
    inlet_c: Annotated[float, Field(ge=3, le=190)] = 85.0
    inlet_swing_k: NotNegative = 0.0
    swing_period_s: Positive = 86_400.0
    wave_k: NotNegative = 1.5
    wave_periods_s: tuple[Positive, Positive] = (600.0, 7200.0)
    noise_k: NotNegative = 0.01
    resolution_k: NotNegative = 0.0
    pair_offset_k: float = 0.0
    inlet_lag_s: NotNegative = 0.0
    outlet_lag_s: NotNegative = 0.0


class Scenario(_Table):
    seed: Annotated[int, Field(ge=0)] = 1
    pipes: Annotated[dict[str, PipeScenario], Field(min_length=1)]
