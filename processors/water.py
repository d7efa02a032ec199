"""Liquid water by IAPWS-IF97."""

from dataclasses import dataclass
from functools import lru_cache

import seuif97

from processors.outcome import NoAnswerError

LOWEST_C = 0.01
HIGHEST_C = 250.0
_HIGHEST_MPA = 50.0
_NETWORK_MPA = 4.5
_RECENT_STATES = 16  # an error budget asks for the same few again and again
_DENSITY, _HEAT_CAPACITY, _VISCOSITY, _CONDUCTIVITY = 2, 8, 24, 26  # seuif97's property ids


@dataclass(frozen=True)
class Water:
    density_kg_m3: float
    heat_capacity_j_kgk: float
    viscosity_pa_s: float
    conductivity_w_mk: float


def require_liquid(temperature_c: float, pressure_mpa: float) -> None:
    """seuif97 returns a negative code instead of raising, so the range is checked here."""
    if not (LOWEST_C <= temperature_c <= HIGHEST_C and pressure_mpa <= _HIGHEST_MPA):
        raise NoAnswerError(
            "out-of-range",
            f"{temperature_c:.4g} C at {pressure_mpa:.4g} MPa is not water in a heating network. "
            "Check the channels' unit, scale and word order.",
        )


def liquid_pressure_mpa(temperature_c: float, pressure_mpa: float) -> float:
    """The pressure, raised where needed to just above boiling, so that the water is liquid.

    >>> liquid_pressure_mpa(80, 0.6), round(liquid_pressure_mpa(180, 0.6), 2)
    (0.6, 1.01)
    """
    require_liquid(temperature_c, pressure_mpa)
    return max(pressure_mpa, 1.01 * float(seuif97.tx2p(temperature_c, 0.0)))


def is_plausible(temperature_c: float, pressure_mpa: float) -> bool:
    """False if the water would boil, or no network holds the pressure: a sign of a wrong unit."""
    return liquid_pressure_mpa(temperature_c, pressure_mpa) == pressure_mpa <= _NETWORK_MPA


@lru_cache(maxsize=_RECENT_STATES)
def water_at(temperature_c: float, pressure_mpa: float) -> Water:
    """Properties of liquid water, 0 to 250 C, at an absolute pressure in MPa.

    Source: IAPWS-IF97 region 1. Its table 5 gives 0.00100215168 m3/kg at 300 K and 3 MPa:

    >>> round(1 / water_at(26.85, 3.0).density_kg_m3, 11)
    0.00100215168
    """
    state = (liquid_pressure_mpa(temperature_c, pressure_mpa), temperature_c)
    return Water(
        density_kg_m3=seuif97.pt(*state, _DENSITY),
        heat_capacity_j_kgk=1e3 * seuif97.pt(*state, _HEAT_CAPACITY),
        viscosity_pa_s=seuif97.pt(*state, _VISCOSITY),
        conductivity_w_mk=seuif97.pt(*state, _CONDUCTIVITY),
    )


@lru_cache(maxsize=_RECENT_STATES)
def enthalpy_j_kg(temperature_c: float, pressure_mpa: float) -> float:
    """Specific enthalpy h(t, p) of liquid water, 0 to 250 C, pressure absolute in MPa.

    Source: IAPWS-IF97 region 1, table 5:

    >>> round(enthalpy_j_kg(26.85, 3.0), 3)
    115331.273
    """
    liquid_mpa = liquid_pressure_mpa(temperature_c, pressure_mpa)
    return 1e3 * float(seuif97.pt2h(liquid_mpa, temperature_c))
