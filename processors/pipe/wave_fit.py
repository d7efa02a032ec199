"""What either method finds in a pair of traces."""

from dataclasses import dataclass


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

    @property
    def delay_s(self) -> float:
        return self.travel_s * (1 + self.wall_lag)

    def is_far_above_nominal(self, pair_u95_k: float) -> bool:
        return self.drop_k > 3 * abs(self.nominal_drop_k) + pair_u95_k
