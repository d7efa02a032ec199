"""Platinum resistance thermometers."""

import math
from dataclasses import dataclass

from processors.sensors.signal import require_within

_RANGE_C = (-200.0, 850.0)


@dataclass(frozen=True)
class Platinum:
    """The defaults are those of IEC 60751; a certificate gives a sensor's own."""

    r0_ohm: float = 100.0
    a: float = 3.9083e-3
    b: float = -5.775e-7
    c: float = -4.183e-12

    def resistance_ohm(self, temperature_c: float) -> float:
        """R = R0 (1 + A t + B t^2 + C (t - 100) t^3), with C = 0 above 0 C.

        Ohms and C. Valid from -200 to 850 C. Source: IEC 60751.

        >>> round(Platinum().resistance_ohm(100), 2), round(Platinum().resistance_ohm(-100), 2)
        (138.51, 60.26)
        """
        t = temperature_c
        cold = self.c * (t - 100) * t**3 if t < 0 else 0.0
        return self.r0_ohm * (1 + self.a * t + self.b * t**2 + cold)

    def temperature_c(self, resistance_ohm: float) -> float:
        """The inverse of `resistance_ohm`, over the same range.

        >>> round(Platinum().temperature_c(175.86), 1), round(Platinum().temperature_c(60.26), 1)
        (200.0, -100.0)
        """
        least_ohm, most_ohm = map(self.resistance_ohm, _RANGE_C)
        require_within(resistance_ohm, 0.9999 * least_ohm, 1.0001 * most_ohm)  # tables are rounded
        rise = resistance_ohm / self.r0_ohm - 1
        t = 2 * rise / (self.a + math.sqrt(max(self.a**2 + 4 * self.b * rise, 0.0)))
        for _ in range(4 if t < 0 else 0):
            slope = self.a + 2 * self.b * t + self.c * (4 * t - 300) * t**2
            t += (resistance_ohm - self.resistance_ohm(t)) / (self.r0_ohm * slope)
        return t
