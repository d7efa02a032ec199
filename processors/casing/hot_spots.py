"""Patches that are worth a repair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.casing.description import Casing
from processors.casing.fluxes import INDEPENDENT, PatchFlux
from processors.statistics import robust_sigma
from processors.uncertainty import Estimate

_LEAST_PATCHES = 4
_SIGMAS, _LEAST_RISE, _LEAST_RISE_K = 3.5, 0.75, 8.0
_LEAST_FLUX_RATIO = 1.25


@dataclass(frozen=True)
class HotSpot:
    found: PatchFlux
    over_limit: bool
    saving_w: Estimate


def _threshold(values: Sequence[float], least_rise: float) -> float:
    if len(values) < _LEAST_PATCHES:
        return np.inf
    middle = float(np.median(values))
    scatter = robust_sigma(np.array(values) - middle)
    return middle + max(_SIGMAS * scatter, _LEAST_RISE * abs(middle), least_rise)


def hot_spots(casing: Casing, patches: Sequence[PatchFlux]) -> list[HotSpot]:
    """Those over the surface limit or far warmer than the rest, the largest saving first.

    It goes by temperature, since a draught raises the flux of a sound patch. A warm patch that
    gives off no more than the rest is only being warmed by a neighbour.
    """
    warm_k = _threshold([p.patch.dt_k for p in patches if p.patch.dt_k is not None], _LEAST_RISE_K)
    fluxes = [each.flux.value for each in patches]
    usual, high = float(np.median(fluxes)), _threshold(fluxes, 0.0)
    spots = []
    for each in patches:
        patch, flux = each.patch, each.flux.value
        is_over = patch.wall_c is not None and patch.wall_c > casing.surface_limit_c
        stands_out = flux > high if patch.dt_k is None else patch.dt_k > warm_k
        if is_over or (stands_out and flux > _LEAST_FLUX_RATIO * usual):
            mended = usual
            if is_over and patch.dt_k and casing.surface_limit_c > patch.air_c:
                mended = min(usual, flux * (casing.surface_limit_c - patch.air_c) / patch.dt_k)
            saved = max(flux - mended, 0.0)
            budget = {
                source: term
                * patch.area_m2
                * (1 if source == INDEPENDENT or not saved else saved / flux)
                for source, term in each.flux.budget.items()
            }
            spots.append(HotSpot(each, is_over, Estimate(saved * patch.area_m2, budget)))
    return sorted(spots, key=lambda spot: -spot.saving_w.value)
