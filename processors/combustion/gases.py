"""Enthalpies of air and of flue gas, as ideal gases."""

from collections.abc import Mapping

import scipy  # whose parts load on first use, so a box that only collects never pays for them

from processors.outcome import NoAnswerError

Mixture = Mapping[str, float]  # normal m3 of each gas

AIR: Mixture = {"N2": 0.79, "O2": 0.21}
RANGE_C = (-60.0, 3500.0)
NORMAL_M3_MOL = 0.022414
ZERO_C_K = 273.15
# Up to which kelvin each set of Shomate's A to E holds. Source: NIST-JANAF tables (Chase, 1998).
_SHOMATE = {
    "CO2": (
        (1200, (24.99735, 55.18696, -33.69137, 7.948387, -0.136638)),
        (6000, (58.16639, 2.720074, -0.492289, 0.038844, -6.447293)),
    ),
    "H2O": (
        (1700, (30.09200, 6.832514, 6.793435, -2.534480, 0.082139)),
        (6000, (41.96426, 8.622053, -1.499780, 0.098119, -11.15764)),
    ),
    "N2": (
        (500, (28.98641, 1.853978, -9.647459, 16.63537, 0.000117)),
        (2000, (19.50583, 19.88705, -8.598535, 1.369784, 0.527600)),
        (6000, (35.51872, 1.128728, -0.196103, 0.014662, -4.553760)),
    ),
    "O2": (
        (700, (31.32234, -20.23531, 57.86644, -36.50624, -0.007374)),
        (2000, (30.03235, 8.772972, -3.988133, 0.788313, -0.741599)),
        (6000, (20.91111, 10.72071, -2.020498, 0.146449, 9.245722)),
    ),
}


def _integral_j_mol(terms: tuple[float, ...], kelvin: float) -> float:
    (a, b, c, d, e), t = terms, kelvin / 1e3
    return 1e3 * (a * t + b * t**2 / 2 + c * t**3 / 3 + d * t**4 / 4 - e / t)


def enthalpy_j(mixture: Mixture, temperature_c: float) -> float:
    """The integral from 0 C of cp = A + B t + C t^2 + D t^3 + E / t^2, with t = T / 1000 K.

    In J for the mixture's normal m3. Valid from -60 to 3500 C, with no dissociation and no
    condensation. Source: NIST-JANAF tables.

    >>> round(enthalpy_j(AIR, 300) / 4186.8)
    95
    """
    total_j, kelvin = 0.0, temperature_c + ZERO_C_K
    for gas, normal_m3 in mixture.items():
        from_k = ZERO_C_K
        for top_k, terms in _SHOMATE[gas]:
            rise_j_mol = _integral_j_mol(terms, min(kelvin, top_k)) - _integral_j_mol(terms, from_k)
            total_j, from_k = total_j + rise_j_mol * normal_m3 / NORMAL_M3_MOL, top_k
            if kelvin <= top_k:
                break
    return total_j


def temperature_c(mixture: Mixture, heat_j: float) -> float:
    """The inverse of `enthalpy_j`.

    >>> round(temperature_c(AIR, enthalpy_j(AIR, 1234.0)), 6)
    1234.0
    """
    if not enthalpy_j(mixture, RANGE_C[0]) <= heat_j <= enthalpy_j(mixture, RANGE_C[1]):
        raise NoAnswerError(
            "out-of-range",
            "The gas would be outside -60 to 3500 C. Check the fuel's class and heating value.",
        )
    return float(
        scipy.optimize.brentq(lambda t: enthalpy_j(mixture, t) - heat_j, *RANGE_C, xtol=1e-9)
    )
