"""The heat that a flame's gases take up by splitting."""

import math

from scipy import optimize

from processors.combustion.gases import NORMAL_M3_MOL, ZERO_C_K, Mixture, enthalpy_j, temperature_c

_GAS_CONSTANT = 8.31446
_AT_K = 2000.0
_NEGLIGIBLE_C = 1000.0
# log10 of Kp in atmospheres, and the heat of reaction in J/mol, at 2000 K. Source: JANAF tables.
_REACTIONS = {
    "CO": (-2.884, 277e3),  # CO2 = CO + O2/2
    "H2": (-3.540, 252e3),  # H2O = H2 + O2/2
    "OH": (-2.006, 163e3),  # H2O/2 + O2/4 = OH
    "NO": (-1.699, 90.5e3),  # N2/2 + O2/2 = NO
    "O": (-3.178, 255e3),  # O2/2 = O
}


def dissociation_j(mixture: Mixture, gas_c: float) -> float:
    """The sum of each product's moles times its heat of reaction, at equilibrium and 1 atm.

    ln K = ln K0 - (dH / R) (1 / T - 1 / T0), by van 't Hoff. Valid up to about 2500 C, for a flue
    gas with no unburnt fuel.

    >>> flue = {"CO2": 1.0, "H2O": 2.0, "N2": 9.0, "O2": 0.4}
    >>> round(100 * dissociation_j(flue, 2000) / enthalpy_j(flue, 2000))
    4
    """
    warmth = (1 / _AT_K - 1 / (gas_c + ZERO_C_K)) / _GAS_CONSTANT
    k = {gas: 10**log * math.exp(heat * warmth) for gas, (log, heat) in _REACTIONS.items()}
    total_m3 = sum(mixture.values())
    carbon, water, nitrogen, spare = (mixture[gas] / total_m3 for gas in ("CO2", "H2O", "N2", "O2"))

    def products(oxygen: float) -> dict[str, float]:
        root = math.sqrt(oxygen)
        hydrogen = water * k["H2"] / (k["H2"] + root)
        return {
            "CO": carbon * k["CO"] / (k["CO"] + root),
            "H2": hydrogen,
            "OH": k["OH"] * math.sqrt((water - hydrogen) * root),
            "NO": k["NO"] * math.sqrt(nitrogen) * root,
            "O": k["O"] * root,
        }

    def oxygen_left_over(oxygen: float) -> float:
        x = products(oxygen)
        return spare + (x["CO"] + x["H2"] - x["NO"] - x["O"] - x["OH"] / 2) / 2 - oxygen

    shares = products(optimize.brentq(oxygen_left_over, 0.0, 1.0, xtol=1e-14))
    return sum(x * _REACTIONS[gas][1] for gas, x in shares.items()) * total_m3 / NORMAL_M3_MOL


def flame_c(mixture: Mixture, heat_j: float) -> float:
    """The temperature at which the partly split gas holds this heat. Valid up to about 2500 C.

    >>> flue = {"CO2": 1.0, "H2O": 2.0, "N2": 9.0, "O2": 0.4}
    >>> round(flame_c(flue, enthalpy_j(flue, 2000)), -1)
    1940.0
    """
    unsplit_c = temperature_c(mixture, heat_j)
    if unsplit_c < _NEGLIGIBLE_C:
        return unsplit_c

    def surplus_j(gas_c: float) -> float:
        return enthalpy_j(mixture, gas_c) + dissociation_j(mixture, gas_c) - heat_j

    return float(optimize.brentq(surplus_j, 0.9 * _NEGLIGIBLE_C, unsplit_c + 1, xtol=1e-9))
