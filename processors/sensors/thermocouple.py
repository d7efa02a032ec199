"""Thermocouples: the ITS-90 letter types, and type L of GOST R 8.585-2001."""

from functools import reduce

import thermocouple_its90 as its90

from processors.sensors.signal import SignalError, require_within

_L_RANGE_C = (-200.0, 800.0)
_L_ABOVE_ZERO = (
    *(-1.8656953e-5, 6.3310975e-2, 6.0153091e-5, -8.0073134e-8, 9.6946071e-11),
    *(-3.6047289e-14, -2.4694775e-16, 4.2880341e-19, -2.0725297e-22),
)
_L_BELOW_ZERO = (
    *(-5.8952244e-5, 6.3391502e-2, 6.7592964e-5, 2.0672566e-7, 5.5720884e-9),
    *(5.7133860e-11, 3.2995593e-13, 9.9232420e-16, 1.2079584e-18),
)
_L_SECANT_STEPS = 6


def emf_mv(letter: str, temperature_c: float) -> float:
    """The reference function E(t) = sum a_i t^i, in mV against a junction at 0 C.

    Valid over the type's range: L -200 to 800 C, K -270 to 1372 C, and so on. L is GOST's
    chromel-copel, not DIN 43710's. Sources: NIST Monograph 175; GOST R 8.585-2001.

    >>> round(emf_mv("K", 100), 3), round(emf_mv("L", 100), 3)
    (4.096, 6.862)
    """
    if letter == "L":
        require_within(temperature_c, *_L_RANGE_C)
        return _type_l_mv(temperature_c)
    couple = its90.get(letter)
    require_within(temperature_c, *couple.range)
    return float(couple.emf(temperature_c))


def temperature_c(letter: str, signal_mv: float, cold_junction_c: float = 0.0) -> float:
    """The hot junction's temperature: E(t) = signal + E(cold junction), in mV and C.

    Valid where `emf_mv` is; type B only above 250 C. Source: NIST Monograph 175.

    >>> round(temperature_c("K", 3.096, cold_junction_c=25), 1)
    100.0
    """
    try:
        total_mv = signal_mv + emf_mv(letter, cold_junction_c)
    except SignalError:
        raise SignalError("no-reference") from None
    if letter == "L":
        require_within(total_mv, *map(_type_l_mv, _L_RANGE_C))
        return _type_l_c(total_mv)
    couple = its90.get(letter)
    least_mv, most_mv = couple.invertible_emf_range
    require_within(total_mv, least_mv + 1e-9, most_mv - 1e-9)
    return float(couple.temperature(total_mv))


def _type_l_mv(temperature_c: float) -> float:
    terms = _L_ABOVE_ZERO if temperature_c >= 0 else _L_BELOW_ZERO
    return reduce(lambda total, term: total * temperature_c + term, reversed(terms))


def _type_l_c(total_mv: float) -> float:
    found_c = total_mv / 0.083  # the mean slope, which starts inside the range
    for _ in range(_L_SECANT_STEPS):
        here_mv = _type_l_mv(found_c)
        found_c += (total_mv - here_mv) * 0.1 / (_type_l_mv(found_c + 0.1) - here_mv)
    return found_c
