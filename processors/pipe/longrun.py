"""A pipe's U over many windows, with the sensor pair's offset taken out where load allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processors.outcome import Outcome, flags_for
from processors.pipe.description import Pipe
from processors.series import Floats
from processors.statistics import correlation_length, student_t95
from processors.uncertainty import RANDOM_SOURCES, Z95, Estimate
from processors.water import water_at

_LEAST_WINDOWS = 8
_LEAST_LOAD_RATIO = 1.25
_USEFUL_OFFSET_U95_K = 0.03
U_CHANGE_1_K = 0.003  # insulation conducts about this much better for each kelvin of water
_UNSTEADY_SCATTER = 4.0


@dataclass(frozen=True)
class PipeWindow:
    start_s: float
    end_s: float
    numbers: Mapping[str, Estimate]


def without_overlaps(windows: Sequence[PipeWindow]) -> list[PipeWindow]:
    """The most windows that share no readings, oldest first."""
    kept: list[PipeWindow] = []
    for window in sorted(windows, key=lambda window: window.end_s):
        if not kept or window.start_s >= kept[-1].end_s:
            kept.append(window)
    return kept


def pool(pipe: Pipe, windows: Sequence[PipeWindow]) -> Outcome | None:
    """U_window = U + offset m c / (L (water - ambient)), by weighted least squares.

    U is in W/(m K), the offset (inlet minus outlet reading) in K. The offset is fitted only if
    its factor has varied by a quarter over eight or more windows. Source: the energy balance,
    in which a true drop scales with load and an offset does not. None for under two windows.

    >>> from processors.pipe.description import Segment
    >>> def window(hour, u):
    ...     known = {"u_w_mk": u, "mass_flow_kg_s": 70.0, "water_c": 80.0, "ambient_c": 8.0}
    ...     return PipeWindow(hour * 3600, hour * 3600 + 7200,
    ...                       {k: Estimate(v, {"noise": 0.01}) for k, v in known.items()})
    >>> pipe = Pipe((Segment(900, 0.3, 0.005, 0.05),))
    >>> pooled = pool(pipe, [window(0, 0.6), window(1, 9.0), window(2, 0.62)])
    >>> round(pooled.numbers["u_w_mk"].value, 3), pooled.flags
    (0.61, ('offset-not-separated',))
    """
    used = without_overlaps([window for window in windows if "u_w_mk" in window.numbers])
    if len(used) < 2:
        return None

    def column(name: str) -> Floats:
        return np.array([window.numbers[name].value for window in used])

    u_w_mk, water_c = column("u_w_mk"), column("water_c")
    budgets = [window.numbers["u_w_mk"].budget for window in used]
    terms = {
        source: np.array([budget.get(source, 0.0) for budget in budgets])
        for source in sorted(set().union(*budgets))
    }
    sigma = np.hypot.reduce([terms.pop(source, 0 * u_w_mk) for source in RANDOM_SOURCES]) / Z95
    # No window is trusted much more than the typical one: its own scatter is only an estimate.
    sigma = np.maximum(sigma, max(float(np.median(sigma)), 1e-9))
    capacity = water_at(float(water_c.mean()), pipe.working_pressure_mpa).heat_capacity_j_kgk
    leverage = column("mass_flow_kg_s") * capacity / pipe.length_m / (water_c - column("ambient_c"))
    low, high = np.percentile(np.abs(leverage), [10, 90])

    ones = np.ones_like(u_w_mk)
    if len(used) >= _LEAST_WINDOWS and high >= _LEAST_LOAD_RATIO * low:
        fixed = {source: term for source, term in terms.items() if source != "pair"}
        fixed["model"] = U_CHANGE_1_K * np.median(u_w_mk) * (water_c - water_c.mean())
        (pooled, offset), scatter = _regress([ones, leverage], u_w_mk, sigma, fixed)
        stated_k = pipe.tolerances.pair_or_default_k
        if offset.u95 <= max(stated_k, _USEFUL_OFFSET_U95_K):
            total = Estimate(offset.value + pipe.pair_offset_k, offset.budget)
            return _outcome(
                {"u_w_mk": pooled, "pair_offset_k": total},
                flags_for(
                    pair_offset_found=abs(offset.value) > np.hypot(offset.u95, stated_k),
                    unsteady_u=scatter > _UNSTEADY_SCATTER,
                ),
                f"Pooled over {len(used)} windows. Load varied enough to separate the offset.",
            )
    (pooled,), scatter = _regress([ones], u_w_mk, sigma, terms)
    return _outcome(
        {"u_w_mk": pooled},
        flags_for(offset_not_separated=True, unsteady_u=scatter > _UNSTEADY_SCATTER),
        f"Pooled over {len(used)} windows, in which flow per kelvin above ambient varied by "
        f"{high / low - 1:.0%}: too little, or too few windows, to tell the sensor pair's offset "
        "from loss. The interval includes pair_u95_k.",
    )


def _outcome(numbers: dict[str, Estimate], flags: tuple[str, ...], remark: str) -> Outcome:
    labels = {"loss_limited_by": numbers["u_w_mk"].largest_term}
    return Outcome(numbers, flags, labels, itemised=("u_w_mk",), remark=remark)


def _regress(
    columns: list[Floats], observed: Floats, sigma: Floats, fixed: Mapping[str, Floats]
) -> tuple[list[Estimate], float]:
    """Coefficients, and the scatter over the expected one. `fixed` errors do not average out."""
    design = np.column_stack(columns)
    estimator = np.linalg.pinv(design / sigma[:, None]) / sigma
    values = estimator @ observed
    residual = (observed - design @ values) / sigma
    freedom = len(observed) - len(columns)
    scatter = float(np.sqrt(residual @ residual / freedom))
    length = correlation_length(residual)
    factor = max(Z95, student_t95(freedom / length) * scatter * np.sqrt(length))
    estimates = []
    for value, row in zip(values, estimator, strict=True):
        budget = {source: abs(float(row @ term)) for source, term in fixed.items()}
        budget["noise"] = factor * float(np.linalg.norm(row * sigma))
        estimates.append(Estimate(float(value), budget))
    return estimates, scatter
