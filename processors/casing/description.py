"""A boiler's casing, and one survey's patches."""

from dataclasses import dataclass
from typing import Literal

Correlation = Literal["linear", "kammerer", "radiative"]

# What a spot's readings can be, in C, K and W/m2.
POSSIBLE = {"wall": (-60, 700), "air": (-60, 120), "dt": (-60, 600), "flux": (-5e3, 5e4)}


@dataclass(frozen=True)
class Patch:
    """`dt_k` is the wall minus the air 3 cm off it. What was not read is None."""

    name: str
    face: str
    area_m2: float
    dt_k: float | None
    air_c: float
    flux_w_m2: float | None = None
    row: int | None = None
    column: int | None = None

    @property
    def wall_c(self) -> float | None:
        return None if self.dt_k is None else self.air_c + self.dt_k


@dataclass(frozen=True)
class Casing:
    """With no `correlation`, the site's own alpha serves if there is one. `_u95` are shares."""

    heating_value_j: float
    correlation: Correlation | None = None
    emissivity: float = 0.8
    surface_limit_c: float = 60.0
    hours_per_year: float = 8760.0
    fuel_price: float | None = None
    meter_u95: float = 0.05
    correlation_u95: float | None = None
    area_u95: float = 0.02
    dt_u95_k: float = 0.5
    heating_value_u95: float = 0.02
