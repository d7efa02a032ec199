"""What reaches one input of a device: a plant's signal, through a sensor."""

import math
from collections.abc import Callable

from simulators.scenario import InputScenario
from simulators.thermocouples import thermocouple_mv

Signals = Callable[[str], float]

TERMINALS_C = 25.0
_WATER_COLUMN_PA = 9.80665
# How many of each family's first unit one of these is.
_SIZES = (
    {"Pa": 1, "hPa": 100, "mbar": 100, "kPa": 1e3, "bar": 1e5, "MPa": 1e6, "psi": 6894.7573}
    | {"mmH2O": _WATER_COLUMN_PA, "kgf/cm2": 1e4 * _WATER_COLUMN_PA}
    | {
        "inH2O": 25.4 * _WATER_COLUMN_PA * 0.999001,
        "inH2O-68F": 25.4 * _WATER_COLUMN_PA * 0.998207,
    },
    {"kg/h": 1, "kg/s": 3600, "t/h": 1000},
    {"l/h": 1, "l/min": 60, "l/s": 3600, "m3/h": 1000, "m3/s": 3.6e6},
    {"W/m2": 1, "kW/m2": 1000, "kcal/m2h": 4186.8 / 3600},
    {"uV": 1, "mV": 1e3, "V": 1e6},
    {"ohm": 1, "kohm": 1e3},
)
_AT_0_AND_100_C = {"degC": (0, 100), "degF": (32, 212), "K": (273.15, 373.15)}


def are_alike(one: str, other: str) -> bool:
    return one == other or any({one, other} <= units.keys() for units in (*_SIZES, _AT_0_AND_100_C))


def in_unit(value: float, given: str, wanted: str) -> float:
    """Unchanged unless both units are known and alike.

    >>> in_unit(100, "degC", "degF"), in_unit(2500, "Pa", "kPa")
    (212.0, 2.5)
    """
    if given != wanted and {given, wanted} <= _AT_0_AND_100_C.keys():
        (ice, steam), (new_ice, new_steam) = _AT_0_AND_100_C[given], _AT_0_AND_100_C[wanted]
        return new_ice + (value - ice) * (new_steam - new_ice) / (steam - ice)
    for sizes in _SIZES:
        if given in sizes and wanted in sizes:
            return value * sizes[given] / sizes[wanted]
    return value


class Probe:
    def __init__(self, wired: InputScenario, signals: Signals, units: dict[str, str]) -> None:
        self.wired, self._signals, self._units = wired, signals, units
        self.unit = units[wired.signal]
        if wired.sensor:
            is_current = wired.sensor == "4-20mA" and not wired.shunt_ohm
            self.unit = "mA" if is_current else "ohm" if wired.sensor.startswith("pt") else "mV"

    def read(self, unit: str | None = None) -> float:
        """In the unit that the input is set to, or else in `unit`. NaN for an open wire."""
        shown = in_unit(self._at_terminals(), self.unit, self.wired.unit or unit or self.unit)
        return (shown - self.wired.offset) / self.wired.scale

    def _signal(self, name: str, unit: str) -> float:
        return in_unit(self._signals(name), self._units[name], unit)

    def _reference_c(self, otherwise_c: float) -> float:
        reference = self.wired.reference
        if isinstance(reference, str):
            reference = self._signal(reference, "degC")
        return otherwise_c if reference is None or math.isnan(reference) else reference

    def _at_terminals(self) -> float:
        wired = self.wired
        if wired.sensor is None:
            return self._signals(wired.signal)
        if wired.sensor == "4-20mA":
            value = self._signal(wired.signal, wired.range_unit or "")
            return _loop_ma(wired, value) * (wired.shunt_ohm or 1.0)
        if wired.sensor == "flux-plate":
            warmer_k = self._reference_c(wired.reference_c) - wired.reference_c
            sensitivity = wired.sensitivity_uv_w_m2 * (1 + wired.coefficient_per_k * warmer_k)
            return self._signal(wired.signal, "W/m2") * sensitivity / 1e3
        if wired.sensor.startswith("pt"):
            t = self._signal(wired.signal, "degC")
            ratio = 1 + t * (wired.a + t * (wired.b + wired.c * min(t, 0) * (t - 100)))
            return (wired.r0_ohm or float(wired.sensor[2:])) * ratio + wired.lead_ohm
        cold_c = self._reference_c(TERMINALS_C)
        if wired.differential:
            return thermocouple_mv(wired.sensor, cold_c + self._signals(wired.signal), cold_c)
        return thermocouple_mv(wired.sensor, self._signal(wired.signal, "degC"), cold_c)


def _loop_ma(wired: InputScenario, value: float) -> float:
    if math.isnan(value):
        return 0.0
    part = (value - wired.low) / (wired.high - wired.low)
    if wired.output == "square-root":
        part = math.sqrt(max(part, 0.0))
    return min(max(4 + 16 * part, 3.8), 20.5)
