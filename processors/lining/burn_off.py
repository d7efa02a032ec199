"""How fast graphite burns when the oxygen's way to it is what limits, with a nitrogen curtain.

Source of all: Volchkov, Zaulichny, Leontiev and Sinaiko, 1968. Tested in a 40 mm bore, 190 mm
long, at 1500 to 1800 C, psi 7 to 9, 20 to 360 kg/(m2 s) and graphite of 1076 to 1925 kg/m3.
"""

import math
from dataclasses import dataclass

import numpy as np

from processors.combustion.gases import AIR, ZERO_C_K, enthalpy_j
from processors.series import Floats

_AIR_AT_ZERO_C_J_M3 = 353e3  # its enthalpy above absolute zero
LEAST_SHEAR = 0.1


@dataclass(frozen=True)
class Lining:
    """`spread` holds the shielded length's two constants, which are hard to read in the source."""

    bore_m: float
    length_m: float
    density_kg_m3: float
    slot_m: float = 0.0
    oxygen_share: float = 0.231
    schmidt: float = 1.0
    spread: tuple[float, float] = (0.11, 0.036)

    @property
    def bore_m2(self) -> float:
        return math.pi / 4 * self.bore_m**2

    @property
    def slot_m2(self) -> float:
        return math.pi * (self.bore_m - self.slot_m) * self.slot_m


@dataclass(frozen=True)
class Stream:
    """`psi` is the wall's enthalpy over the stream's. Both gases are taken as equally dense."""

    flux_kg_m2s: float
    curtain_kg_m2s: float
    psi: float
    viscosity_pa_s: float
    wall_viscosity_pa_s: float

    @property
    def shear(self) -> float:
        return abs(self.flux_kg_m2s - self.curtain_kg_m2s) / (
            self.flux_kg_m2s + self.curtain_kg_m2s
        )


def air_viscosity_pa_s(temperature_c: float) -> float:
    """Sutherland's law, 1.458e-6 T^1.5 / (T + 110.4); within about 5 % up to 1800 C.

    >>> round(air_viscosity_pa_s(20) * 1e5, 2), round(air_viscosity_pa_s(1800) * 1e5, 1)
    (1.81, 6.3)
    """
    kelvin = temperature_c + ZERO_C_K
    return 1.458e-6 * math.pow(kelvin, 1.5) / (kelvin + 110.4)


def air_stream(flux_kg_m2s: float, curtain_kg_m2s: float, gas_c: float, wall_c: float) -> Stream:
    """With the viscosities of air, and psi = its enthalpy from 0 K at the wall over the stream's.

    >>> round(air_stream(155, 0, 20, 1800).psi, 1)
    8.0
    """
    wall_j, gas_j = (_AIR_AT_ZERO_C_J_M3 + enthalpy_j(AIR, t) for t in (wall_c, gas_c))
    viscosities = air_viscosity_pa_s(gas_c), air_viscosity_pa_s(wall_c)
    return Stream(flux_kg_m2s, curtain_kg_m2s, wall_j / gas_j, *viscosities)


def shielded_length_m(lining: Lining, stream: Stream) -> float:
    """x0 = s / [(0.11 + 0.036 ws/w0) |w0 - ws| / (w0 + ws)], in m.

    It would grow without end as the speeds meet, so the last factor is held at 0.1 or more.

    >>> round(shielded_length_m(Lining(0.04, 0.19, 1925, 0.0018), air_stream(155, 50, 20, 1800)), 4)
    0.0289
    """
    spread = lining.spread[0] + lining.spread[1] * stream.curtain_kg_m2s / stream.flux_kg_m2s
    return lining.slot_m / (spread * max(stream.shear, LEAST_SHEAR))


def effectiveness(lining: Lining, stream: Stream, x_m: Floats) -> Floats:
    """theta = [1 + 0.24 Re_(x - x0) / Re_s^1.25]^-0.8; 1 before x0, and 0 with no curtain.

    >>> lining, stream = Lining(0.04, 0.19, 1925, 0.0018), air_stream(155, 50, 20, 1800)
    >>> effectiveness(lining, stream, np.array([0.02, 0.1])).round(3)
    array([1. , 0.3])
    """
    slot_reynolds = stream.curtain_kg_m2s * lining.slot_m / stream.viscosity_pa_s
    if slot_reynolds < 1e-6:
        return np.zeros_like(x_m)
    beyond_m = np.maximum(x_m - shielded_length_m(lining, stream), 0.0)
    reynolds = stream.flux_kg_m2s * beyond_m / stream.viscosity_pa_s
    return np.asarray((1 + 0.24 * reynolds / slot_reynolds**1.25) ** -0.8)


def recession_m_s(lining: Lining, stream: Stream, x_m: Floats) -> Floats:
    """j / density, with j = rho w0 b 0.029 Re_x^-0.2 Sc^-0.6 Psi^0.8 (mu_wall / mu_0)^0.2.

    b = 0.75 k_O (1 - theta), and Psi = (2 / (sqrt(psi) + 1))^2. SI units; x above 0.

    >>> stream = Stream(155, 0, 8, 1.81e-5, 6.3e-5)
    >>> rate = recession_m_s(Lining(0.04, 0.19, 1925), stream, np.array([0.1]))
    >>> round(1e3 * float(rate[0]), 5)
    0.01196
    """
    blowing = 0.75 * lining.oxygen_share * (1 - effectiveness(lining, stream, x_m))
    stanton = (
        0.029 * (stream.flux_kg_m2s * x_m / stream.viscosity_pa_s) ** -0.2 * lining.schmidt**-0.6
    )
    heating = (2 / (math.sqrt(stream.psi) + 1)) ** 1.6
    heating *= (stream.wall_viscosity_pa_s / stream.viscosity_pa_s) ** 0.2
    return np.asarray(stream.flux_kg_m2s * blowing * stanton * heating / lining.density_kg_m3)


def is_tested(lining: Lining, stream: Stream, wall_c: float) -> bool:
    """Whether it is within the source's tests; the channel's size may be half to twice theirs."""
    return (
        1500 <= wall_c <= 1800
        and 7 <= stream.psi <= 9
        and 20 <= stream.flux_kg_m2s <= 360
        and 1076 <= lining.density_kg_m3 <= 1925
        and 0.02 <= lining.bore_m <= 0.08
        and lining.length_m <= 0.38
    )
