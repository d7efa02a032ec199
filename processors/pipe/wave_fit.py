"""What either method finds in a pair of traces."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processors.series import Floats, Series


def fit_curves(
    time_s: Floats, read_c: Floats, residual_k: Floats, delay_s: Floats | float
) -> dict[str, Series]:
    """The outlet moved back onto the inlet, the model's outlet, and what it leaves."""
    return {
        "moved": Series(time_s - delay_s, read_c),
        "fit": Series(time_s, read_c - residual_k),
        "residual": Series(time_s, residual_k),
    }


@dataclass(frozen=True)
class WaveFit:
    """The intervals here hold the scatter of the readings alone."""

    travel_s: float
    travel_u95_s: float
    drop_k: float
    drop_u95_k: float
    inlet_c: float  # mean of the water that was followed to the outlet
    residual_k: float  # rms
    slope_k_s: float  # rms of the outlet's rate of change
    trend_k_s: float = 0.0  # its mean
    nominal_drop_k: float = 0.0  # what sound insulation would give
    wall_lag: float = 0.0  # the wave's extra delay, as a share of the travel time
    insulation_lag: float = 0.0  # the insulation's part of that
    drift: float = 0.0  # largest change of the travel time from its mean, as a share
    timed_in_part: bool = False  # the waves fill too little of the window to show drift
    missing_wave: float = 0.0  # share of the wave that surely failed to arrive
    curves: Mapping[str, Series] = field(default_factory=dict, compare=False)

    @property
    def delay_s(self) -> float:
        return self.travel_s * (1 + self.wall_lag)

    def is_far_above_nominal(self, pair_u95_k: float) -> bool:
        return self.drop_k > 3 * abs(self.nominal_drop_k) + pair_u95_k
