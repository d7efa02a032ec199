"""How the wall and insulation take heat from a passing wave."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from processors.pipe.description import Segment

Complexes = NDArray[np.complex128]

_SURFACE_W_M2K = 10.0  # still air; it only keeps a bare pipe's nominal U finite
_INSULATION_SHELLS = 3


def shell_resistance_mk_w(inner_m: float, outer_m: float, conductivity_w_mk: float) -> float:
    """R = ln(d_outer / d_inner) / (2 pi lambda): Fourier's law for any cylindrical shell.

    >>> round(shell_resistance_mk_w(0.1, 0.2, 0.03), 3)
    3.677
    """
    return math.log(outer_m / inner_m) / (2 * math.pi * conductivity_w_mk)


def wall_admittance_w_mk(segment: Segment, s: Complexes) -> Complexes:
    """Admittance per metre of the wall and all outside it, at Laplace frequencies s in 1/s.

    Each shell of resistance R and capacity C is a uniform line, good for diameter ratios to 1.5:
    Y_inside = (Y + s C q) / (1 + Y R q), with q = tanh(x) / x and x = sqrt(s R C).
    Source: the thermal quadrupole of a slab (Carslaw and Jaeger, Conduction of Heat in Solids).

    At s = 0 it is the nominal U:

    >>> dn300 = Segment(900, 0.3127, 0.0056, 0.058)
    >>> round(float(wall_admittance_w_mk(dn300, np.array([0j]))[0].real), 3)
    0.589
    """
    ratio = (segment.pipe_diameter_m / segment.casing_diameter_m) ** (1 / _INSULATION_SHELLS)
    diameters_m = [segment.casing_diameter_m * ratio**n for n in range(_INSULATION_SHELLS + 1)]
    shells = [
        (inner_m, outer_m, segment.insulation_w_mk, segment.insulation_j_m3k)
        for outer_m, inner_m in pairwise(diameters_m)
    ]
    wall = segment.material
    shells.append(
        (segment.bore_m, segment.pipe_diameter_m, wall.conductivity_w_mk, wall.heat_capacity_j_m3k)
    )
    admittance = np.full_like(s, _SURFACE_W_M2K * math.pi * segment.casing_diameter_m)
    root_s = np.sqrt(s)
    for inner_m, outer_m, conductivity_w_mk, capacity_j_m3k in shells:
        resistance = shell_resistance_mk_w(inner_m, outer_m, conductivity_w_mk)
        capacity = capacity_j_m3k * math.pi * (outer_m**2 - inner_m**2) / 4
        if capacity == 0:
            admittance = admittance / (1 + admittance * resistance)
            continue
        x = root_s * math.sqrt(resistance * capacity) + 1e-12  # tanh(x) / x is 1 at 0
        q = np.tanh(x) / x
        admittance = (admittance + s * capacity * q) / (1 + admittance * resistance * q)
    return admittance
