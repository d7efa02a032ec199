"""Patches that are worth a repair."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processors.casing.description import Casing
from processors.casing.fluxes import INDEPENDENT, PatchFlux
from processors.statistics import robust_sigma
from processors.uncertainty import Estimate

_LEAST_PATCHES, _LEAST_FACE = 4, 6
_FAR_OFF = 1.5
_SIGMAS, _LEAST_RISE, _LEAST_RISE_K = 3.5, 0.75, 8.0
_LEAST_FLUX_RATIO = 1.25


@dataclass(frozen=True)
class HotSpot:
    found: PatchFlux
    over_limit: bool
    saving_w: Estimate


def _threshold(values: Sequence[float], scatter: float, least_rise: float) -> float:
    if len(values) < _LEAST_PATCHES:
        return np.inf
    middle = float(np.median(values))
    return middle + max(_SIGMAS * scatter, _LEAST_RISE * abs(middle), least_rise)


def _standing_out(
    patches: Sequence[PatchFlux], measure: Callable[[PatchFlux], float | None], least_rise: float
) -> dict[str, float]:
    """Those far above their peers, each with its peers' median flux.

    The peers are its face, since faces differ by design; or all, if its face is small, or far off.
    """
    read = [(each, value) for each in patches if (value := measure(each)) is not None]
    faces: dict[str, list[tuple[PatchFlux, float]]] = {}
    for pair in read:
        faces.setdefault(pair[0].patch.face, []).append(pair)
    groups = [(own, own if len(own) >= _LEAST_FACE else read) for own in faces.values()]
    middles = [float(np.median([value for _, value in peers])) for _, peers in groups]
    off = [
        value - middle for (own, _), middle in zip(groups, middles, strict=True) for _, value in own
    ]
    scatter = robust_sigma(np.array(off or [0.0]))
    found: dict[str, float] = {}
    for own, peers, rise in [(read, read, _FAR_OFF), *((*group, 1.0) for group in groups)]:
        limit = rise * _threshold([value for _, value in peers], scatter, least_rise)
        if names := [each.patch.name for each, value in own if value > limit]:
            found |= dict.fromkeys(names, float(np.median([each.flux.value for each, _ in peers])))
    return found


def hot_spots(casing: Casing, patches: Sequence[PatchFlux]) -> list[HotSpot]:
    """Those over the surface limit or far warmer than their peers, the largest saving first.

    It goes by temperature, since a draught raises the flux of a sound patch. A warm patch that
    gives off no more than its peers is only being warmed by a neighbour.
    """
    warm = _standing_out(patches, lambda each: each.patch.dt_k, _LEAST_RISE_K)
    leaky = _standing_out(patches, lambda each: each.flux.value, 0.0)
    median_flux = float(np.median([each.flux.value for each in patches]))
    spots = []
    for each in patches:
        patch, flux = each.patch, each.flux.value
        is_over = patch.wall_c is not None and patch.wall_c > casing.surface_limit_c
        usual = (leaky if patch.dt_k is None else warm).get(patch.name)
        if is_over or (usual is not None and flux > _LEAST_FLUX_RATIO * usual):
            mended = median_flux if usual is None else usual
            if is_over and patch.dt_k and casing.surface_limit_c > patch.air_c:
                mended = min(mended, flux * (casing.surface_limit_c - patch.air_c) / patch.dt_k)
            saved = max(flux - mended, 0.0)
            budget = {
                source: term
                * patch.area_m2
                * (1 if source == INDEPENDENT or not saved else saved / flux)
                for source, term in each.flux.budget.items()
            }
            spots.append(HotSpot(each, is_over, Estimate(saved * patch.area_m2, budget)))
    return sorted(spots, key=lambda spot: -spot.saving_w.value)
