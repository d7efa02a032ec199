"""The differential pressure across an orifice plate."""

import math
from typing import ClassVar

import numpy as np

from simulators.faults import Level
from simulators.loaded_pipe import LoadedPipe
from simulators.pipe import Array
from simulators.scenario import OrificeScenario

_EXPANSION_PER_K = 16e-6


class OrificePlate:
    units: ClassVar = {"dp": "Pa"}

    def __init__(
        self, plate: OrificeScenario, pipe_mm: float, pipe: LoadedPipe, seed: int, fault: Level
    ) -> None:
        self._plate, self._pipe_mm, self._pipe, self._fault = plate, pipe_mm, pipe, fault
        self._rng = np.random.default_rng(seed)

    def read(self, time_s: Array) -> dict[str, Array]:
        plate, water = self._plate, self._pipe.read(time_s)
        water_c, flow_kg_s = water["t_in"], water["flow"]
        density = 1001.9 - 0.1228 * water_c - 0.00308 * water_c**2
        viscosity = 2.414e-5 * 10 ** (247.8 / (water_c + 133.15))
        reynolds = 4e3 * flow_kg_s / (math.pi * self._pipe_mm * viscosity)
        beta = plate.bore_mm / self._pipe_mm
        # Stolz's equation for corner taps: on purpose not the one that the product uses.
        discharge = 0.5959 + 0.0312 * beta**2.1 - 0.184 * beta**8
        discharge += 0.0029 * beta**2.5 * (1e6 / reynolds) ** 0.75
        alpha = plate.flow_coefficient or discharge / math.sqrt(1 - beta**4)
        hole_m2 = math.pi / 4 * (plate.bore_mm / 1e3 * (1 + _EXPANSION_PER_K * (water_c - 20))) ** 2
        fouling = np.array([self._fault("fouled-orifice", now_s) for now_s in time_s.tolist()])
        dp_pa = (flow_kg_s * (1 + fouling) / (alpha * hole_m2)) ** 2 / (2 * density)
        return {"dp": dp_pa * self._rng.normal(1, plate.noise, time_s.shape)}
