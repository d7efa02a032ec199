"""A boiler: the heat that each patch of its casing gives off, its flue and its water."""

import math
from collections.abc import Callable

import numpy as np

from simulators.pipe import Array
from simulators.scenario import BoilerScenario

_RADIATION_W_M2K4 = 0.88 * 5.670e-8
_UNEVENNESS = 0.18  # of the insulation, from patch to patch
_WATER_J_KGK = 4195.0
_DAY_S = 86_400.0
_WHOLE = {
    "air": "degC",
    "fuel": "",
    "flue": "degC",
    "oxygen": "",
    "water": "kg/s",
    "t_return": "degC",
    "t_supply": "degC",
}
_EACH_PATCH = {"wall": "degC", "dt": "", "flux": "W/m2"}


class Boiler:
    """`hot` gives the share by which a patch's insulation conducts more, at a time."""

    def __init__(
        self, boiler: BoilerScenario, seed: int, hot: Callable[[str, float], float]
    ) -> None:
        self._boiler, self._hot, self._patches = boiler, hot, boiler.patches
        self._rng = np.random.default_rng(seed)
        count = len(self._patches)
        self._insulation_m2k_w = boiler.insulation_m2k_w * self._rng.lognormal(
            0, _UNEVENNESS, count
        )
        self._meter_error = self._rng.normal(1, boiler.flux_noise, count)
        self._wind_m_s = np.array([boiler.draughts_m_s.get(p, 0.0) for p in self._patches])
        self._facing_k = np.array([boiler.neighbours_k.get(p, 0.0) for p in self._patches])
        each = {
            f"{p}_{signal}": unit for p in self._patches for signal, unit in _EACH_PATCH.items()
        }
        self.units = _WHOLE | each

    def _given_off_w_m2(self, dt_k: Array) -> Array:
        air_k = self._boiler.air_c + 273.15
        # Free and forced convection, added in cubes; the second is Jurges's, less its still part.
        convection = np.cbrt(1.9**3 * np.abs(dt_k) + (9.5 * self._wind_m_s**0.78) ** 3)
        radiation = _RADIATION_W_M2K4 * ((air_k + dt_k) ** 4 - (air_k + self._facing_k) ** 4)
        return np.asarray(convection * dt_k + radiation)

    def casing(self, time_s: Array) -> tuple[Array, Array]:
        """The true dt and flux, with a row for each time and a column for each patch."""
        hot = np.array([[self._hot(p, now_s) for p in self._patches] for now_s in time_s.tolist()])
        resistance = self._insulation_m2k_w / (1 + hot)
        inside_k = self._boiler.inside_c - self._boiler.air_c
        dt_k = np.full_like(resistance, 20.0)
        for _ in range(8):
            flux = self._given_off_w_m2(dt_k)
            slope = (self._given_off_w_m2(dt_k + 0.01) - flux) / 0.01 + 1 / resistance
            dt_k = dt_k + ((inside_k - dt_k) / resistance - flux) / slope
        return dt_k, (inside_k - dt_k) / resistance

    def loss_w(self, time_s: float) -> float:
        return float(self.casing(np.array([time_s]))[1].sum()) * self._boiler.patch_m2

    def read(self, time_s: Array) -> dict[str, Array]:
        boiler, noise = self._boiler, self._rng.normal
        dt_k, flux_w_m2 = self.casing(time_s)
        load = 1 + boiler.load_swing * np.sin(math.tau * time_s / _DAY_S)
        flue_c = boiler.air_c + (boiler.flue_c - boiler.air_c) * load**0.4
        # Siegert's rule for natural gas: on purpose not the enthalpy balance of the product.
        flue_loss = (flue_c - boiler.air_c) * (0.66 / (21 - boiler.oxygen_percent) + 0.009) / 100
        fired_w = boiler.fuel_per_h * load * boiler.heating_value_mj * 1e6 / 3600
        useful_w = fired_w * (1 - flue_loss) - flux_w_m2.sum(axis=1) * boiler.patch_m2
        steady = np.ones_like(time_s)
        shown = {
            "air": boiler.air_c * steady,
            "fuel": boiler.fuel_per_h * load,
            "flue": noise(flue_c, boiler.noise_k),
            "oxygen": boiler.oxygen_percent * steady,
            "water": boiler.water_kg_s * steady,
            "t_return": boiler.return_c * steady,
            "t_supply": boiler.return_c + useful_w / (boiler.water_kg_s * _WATER_J_KGK),
        }
        dt_k = noise(dt_k, boiler.noise_k)
        flux_w_m2 = flux_w_m2 * self._meter_error * noise(1, boiler.flux_noise / 3, dt_k.shape)
        for patch, dt, flux in zip(self._patches, dt_k.T, flux_w_m2.T, strict=True):
            shown |= {f"{patch}_wall": boiler.air_c + dt, f"{patch}_dt": dt, f"{patch}_flux": flux}
        return shown
