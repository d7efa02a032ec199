"""An orifice plate in its pipe."""

from dataclasses import dataclass
from typing import Literal

Taps = Literal["corner", "flange", "d-d/2"]


@dataclass(frozen=True)
class Orifice:
    """Diameters at 20 C. A `_u95` without a unit is a fraction of the value."""

    pipe_m: float
    bore_m: float
    taps: Taps = "corner"
    flow_coefficient: float | None = None
    pipe_expansion_1_k: float = 12e-6
    plate_expansion_1_k: float = 16e-6
    cutoff_pa: float = 0.0
    coefficient_u95: float | None = None
    dp_u95: float = 0.005
    dp_zero_u95_pa: float = 0.0
    pipe_u95: float = 0.004
    bore_u95: float = 0.001
    temperature_u95_k: float = 0.5

    def diameters_m(self, temperature_c: float) -> tuple[float, float]:
        """Pipe and bore at this temperature: d (1 + alpha (t - 20)), linear expansion."""
        warming_k = temperature_c - 20
        return (
            self.pipe_m * (1 + self.pipe_expansion_1_k * warming_k),
            self.bore_m * (1 + self.plate_expansion_1_k * warming_k),
        )
