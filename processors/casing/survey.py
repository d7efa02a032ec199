"""A whole survey: the loss by face and in total, what it costs, and what was found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from processors.casing import fluxes
from processors.casing.alpha import Alpha, fit_alpha
from processors.casing.correlations import RANGES_K
from processors.casing.description import Casing, Correlation, Patch
from processors.casing.fluxes import FILLED, FITTED, INDEPENDENT, METER, PatchFlux, total_w
from processors.casing.hot_spots import HotSpot, hot_spots
from processors.outcome import NoAnswerError, Outcome, flags_for
from processors.uncertainty import Estimate, propagate

_LEAST_READ_AREA = 0.5
_NAMED_SPOTS = 5
_SURELY_WARM_K = 5.0
_POSSIBLE_W_M2K = (1.0, 100.0)
_HIGHEST_Q5_PERCENT = 30.0


@dataclass(frozen=True)
class Survey:
    casing: Casing
    patches: Sequence[PatchFlux]
    alpha: Alpha | None
    hot_spots: Sequence[HotSpot]
    method: str  # for the patches with no meter
    bad_meters: Sequence[str]

    def faces(self) -> dict[str, list[PatchFlux]]:
        faces: dict[str, list[PatchFlux]] = {}
        for each in self.patches:
            faces.setdefault(each.patch.face, []).append(each)
        return faces


def _all_fluxes(
    casing: Casing, patches: Sequence[Patch], by: Alpha | Correlation, meters: bool
) -> list[PatchFlux]:
    known: dict[str, PatchFlux] = {}
    for patch in patches:
        if patch.flux_w_m2 is not None and (meters or patch.dt_k is None):
            known[patch.name] = fluxes.metered(casing, patch, patch.flux_w_m2)
        elif patch.dt_k is not None and isinstance(by, Alpha):
            known[patch.name] = fluxes.fitted(casing, patch, patch.dt_k, by)
        elif patch.dt_k is not None and not isinstance(by, Alpha):
            known[patch.name] = fluxes.correlated(casing, patch, patch.dt_k, by)
    read = list(known.values())
    if sum(each.patch.area_m2 for each in read) < _LEAST_READ_AREA * sum(
        p.area_m2 for p in patches
    ):
        raise NoAnswerError(
            "gaps",
            f"Only {len(read)} of {len(patches)} patches have a reading, "
            "under half of the casing's area. Read the rest, or check their sensors.",
        )
    return [known.get(patch.name) or fluxes.filled(patch, read) for patch in patches]


def _without_bad_meters(patches: Sequence[Patch]) -> tuple[list[Patch], list[str]]:
    """A warm wall that gives off next to nothing has a dead or a reversed plate."""
    warm = [p for p in patches if p.flux_w_m2 is not None and (p.dt_k or 0) >= _SURELY_WARM_K]
    least, most = _POSSIBLE_W_M2K
    bad = [p for p in warm if not least <= (p.flux_w_m2 or 0) / (p.dt_k or 1) <= most]
    if len(bad) > max(len(warm) / 2, 1):
        raise NoAnswerError(
            "out-of-range",
            f"{len(bad)} of {len(warm)} meters give a flux that no wall of that warmth can. "
            "Check that it is in W/m2, the plates' sign, and their sensitivities.",
        )
    return [replace(p, flux_w_m2=None) if p in bad else p for p in patches], [p.name for p in bad]


def survey_casing(casing: Casing, patches: Sequence[Patch]) -> Survey:
    patches, bad_meters = _without_bad_meters(patches)
    alpha = fit_alpha(patches, casing.emissivity)
    by = casing.correlation or alpha or "linear"
    found = _all_fluxes(casing, patches, by, meters=True)
    loss_w = total_w(found)
    if loss_w.value < -loss_w.u95:
        raise NoAnswerError(
            "out-of-range",
            "The casing is colder than the air. Check that wall and air are not swapped.",
        )
    spots = hot_spots(casing, [each for each in found if each.source != FILLED])
    return Survey(casing, found, alpha, spots, FITTED if isinstance(by, Alpha) else by, bad_meters)


def q5_percent(loss_w: float, fuel_per_s: float, heating_value_j: float) -> float:
    """q5 = 100 sum(flux_i area_i) / (fuel flow x lower heating value), while it is firing.

    Fuel is in kg or normal m3 a second, its heating value in J for each. Source: the Kyiv study.

    >>> round(q5_percent(24_000, 800 / 3600, 34e6), 4)
    0.3176
    """
    return 100 * loss_w / (fuel_per_s * heating_value_j)


def yearly(casing: Casing, prefix: str, power_w: Estimate) -> dict[str, Estimate]:
    """The heat of a steady loss, P t; the fuel that holds as much, P t / Q; and its price.

    >>> found = yearly(Casing(36e6, hours_per_year=5000), "loss", Estimate(10_000.0))
    >>> found["loss_mwh_year"].value, found["loss_fuel_year"].value
    (50.0, 5000.0)
    """

    def formula(x: Mapping[str, float]) -> dict[str, float]:
        heat_j = x["power_w"] * casing.hours_per_year * 3600
        fuel = heat_j / x["heating_value_j"]
        cost = {} if casing.fuel_price is None else {"cost": fuel * casing.fuel_price}
        return {
            f"{prefix}_{k}_year": v
            for k, v in {"mwh": heat_j / 3.6e9, "fuel": fuel, **cost}.items()
        }

    return propagate(formula, {"power_w": power_w, "heating_value_j": _heating_value(casing)})


def _heating_value(casing: Casing) -> Estimate:
    return Estimate(
        casing.heating_value_j, {"fuel": casing.heating_value_u95 * casing.heating_value_j}
    )


def _alpha(survey: Survey) -> dict[str, Estimate]:
    """The site's own if there is one; or else what the fluxes in use come to."""
    if alpha := survey.alpha:
        budget = {"alpha": alpha.mean_u95, "meters": survey.casing.meter_u95 * alpha.w_m2k}
        return {"alpha_w_m2k": Estimate(alpha.w_m2k, budget)}
    warm = [each for each in survey.patches if each.patch.dt_k is not None]
    kelvin_m2 = sum((each.patch.dt_k or 0) * each.patch.area_m2 for each in warm)
    return {"alpha_w_m2k": total_w(warm).times(1 / kelvin_m2)} if kelvin_m2 > 0 else {}


def _remark(survey: Survey) -> str:
    spots = [
        f"{spot.found.patch.name} ("
        + ("" if (wall_c := spot.found.patch.wall_c) is None else f"{wall_c:.0f} C, ")
        + f"{spot.saving_w.value:.0f} ± {spot.saving_w.u95:.0f} W)"
        for spot in survey.hot_spots[:_NAMED_SPOTS]
    ]
    more = (
        f", and {len(survey.hot_spots) - len(spots)} more"
        if len(survey.hot_spots) > len(spots)
        else ""
    )
    return f"Hot spots, by what a repair would save: {', '.join(spots)}{more}." if spots else ""


def casing_outcome(survey: Survey, fuel_per_s: Estimate | None) -> Outcome:
    casing, found, alpha = survey.casing, survey.patches, survey.alpha
    patches, loss_w = [each.patch for each in found], total_w(found)
    numbers = {"loss_w": loss_w}
    if fuel_per_s and fuel_per_s.value > 0:
        numbers |= propagate(
            lambda x: {"q5_percent": q5_percent(x["loss"], x["fuel"], x["heat"])},
            {"loss": loss_w, "fuel": fuel_per_s, "heat": _heating_value(casing)},
        )
    is_implausible = numbers.get("q5_percent", Estimate(0)).value > _HIGHEST_Q5_PERCENT
    if is_implausible:
        del numbers["q5_percent"]
    area_m2 = sum(patch.area_m2 for patch in patches)
    numbers |= _alpha(survey) | {"area_m2": Estimate(area_m2, {"area": casing.area_u95 * area_m2})}
    numbers |= yearly(casing, "loss", loss_w)
    savings = [spot.saving_w for spot in survey.hot_spots]
    numbers["repair_w"] = Estimate(
        sum(s.value for s in savings), {"spots": sum(s.u95 for s in savings)}
    )
    numbers |= yearly(casing, "repair", numbers["repair_w"])
    for name in RANGES_K if any(patch.dt_k is not None for patch in patches) else ():
        numbers[f"{name}_loss_w"] = total_w(_all_fluxes(casing, patches, name, meters=False))
    numbers |= {f"face_{face}_loss_w": total_w(own) for face, own in survey.faces().items()}
    lists = {
        "hot_spots": [spot.found.patch.name for spot in survey.hot_spots],
        "draughts": list(alpha.draughts if alpha else ()),
        "neighbours": list(alpha.neighbours if alpha else ()),
        "bad_meters": list(survey.bad_meters),
        "filled": [each.patch.name for each in found if each.source == FILLED],
        "outside_range": [each.patch.name for each in found if each.outside_range],
    }
    sources = {each.source for each in found} - {FILLED}
    flags = flags_for(
        hot_spots=bool(savings),
        dt_outside_range=bool(lists["outside_range"]),
        filled=bool(lists["filled"]),
        few_meters=not alpha and not casing.correlation and sources == {METER, "linear"},
        bad_meters=bool(survey.bad_meters),
        colder_than_air=any((patch.dt_k or 0) < -_SURELY_WARM_K for patch in patches),
        no_fuel_flow=not fuel_per_s,
        q5_implausible=is_implausible,
    )
    labels = {
        "method": METER if sources == {METER} else survey.method,
        "loss_limited_by": loss_w.largest_term,
    }
    return Outcome(numbers, flags, labels | lists, ("loss_w", "q5_percent"), _remark(survey))


def compared(before: Survey, after: Survey, outcome: Outcome) -> Outcome:
    """Add what was saved between two surveys to the later one's outcome, over their common patches.

    An error that both surveys share, such as the meters', acts only on the difference.
    """
    read = [{p.patch.name: p for p in s.patches if p.source != FILLED} for s in (before, after)]
    common = [name for name in read[1] if name in read[0]]
    if not common:
        raise NoAnswerError("no-data", "The two surveys have read no patch of the same name.")
    # Today's areas for both, so that measuring a patch anew saves nothing.
    pairs = [(replace(read[0][name], patch=read[1][name].patch), read[1][name]) for name in common]
    was, now = (total_w([pair[side] for pair in pairs]) for side in (0, 1))
    budget = {}
    for source in {**was.budget, **now.budget}:
        old, new = was.budget.get(source, 0.0), now.budget.get(source, 0.0)
        budget[source] = (
            math.hypot(old, new) if source in (INDEPENDENT, "alpha") else abs(old - new)
        )
    saved_w = Estimate(was.value - now.value, budget)
    hot_before, hot_now = ([spot.found.patch.name for spot in s.hot_spots] for s in (before, after))
    numbers = {"before_loss_w": total_w(before.patches), "saved_w": saved_w}
    lists = {
        "mended": [name for name in hot_before if name in common and name not in hot_now],
        "new_hot_spots": [name for name in hot_now if name in common and name not in hot_before],
    }
    flags = flags_for(
        patches_differ=len(common) < max(len(before.patches), len(after.patches)),
        methods_differ=any(old.source != new.source for old, new in pairs),
    )
    return replace(
        outcome,
        numbers={**outcome.numbers, **numbers, **yearly(after.casing, "saved", saved_w)},
        flags=(*outcome.flags, *flags),
        labels={**outcome.labels, **lists},
    )
