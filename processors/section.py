"""Supply and return side by side: their loss at reference temperatures, and what it costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from processors.outcome import NoAnswerError, Outcome, flags_for
from processors.pipe.admittance import shell_resistance_mk_w
from processors.pipe.description import Pipe, Segment
from processors.uncertainty import RANDOM_SOURCES, Estimate, propagate

Laying = Literal["buried", "separate-channels", "shared-channel", "air"]
Pair = tuple[float, float]
PipeNumbers = Mapping[str, Estimate]

_LEAST_EXCESS_K = 3.0
_BREACH = 1.5  # 95 % intervals: three standard deviations


@dataclass(frozen=True)
class Section:
    """`depth_m` is to the axes, `spacing_m` between them; `channel_m` is an equivalent diameter."""

    supply: Pipe
    return_: Pipe
    laying: Laying
    depth_m: float
    spacing_m: float
    channel_m: float
    soil_w_mk: float
    soil_u95: float
    surface_w_m2k: float
    reference_supply_c: float
    reference_return_c: float
    reference_ambient_c: float
    hours_per_year: float
    design_loss_w_m: float | None = None
    price_per_mwh: float | None = None
    co2_kg_per_mwh: float | None = None


def soil_resistance_mk_w(depth_m: float, diameter_m: float, soil_w_mk: float) -> float:
    """R = ln(4 h / d) / (2 pi lambda): Forchheimer's buried cylinder, for h over about d.

    >>> round(soil_resistance_mk_w(1.5, 0.5, 2.3), 4)
    0.172
    """
    return shell_resistance_mk_w(diameter_m, 4 * depth_m, soil_w_mk)


def coupling_mk_w(section: Section, soil_w_mk: float) -> float:
    """R12, the kelvins by which one pipe's watt per metre warms the other's surroundings.

    Buried or in separate channels: ln sqrt(1 + (2h/k)^2) / (2 pi lambda). In a shared channel:
    1 / (alpha pi d) + ln(4h/d) / (2 pi lambda). In air: 0. Valid in steady state.
    Source: Chmielnicki's thesis on measuring district-heating pipe losses, Warsaw 1975.

    >>> from types import SimpleNamespace as Known
    >>> round(coupling_mk_w(Known(laying="buried", depth_m=1.5, spacing_m=1.2), 2.3), 5)
    0.06854
    """
    if section.laying == "air":
        return 0.0
    if section.laying == "shared-channel":
        return _channel_mk_w(section, soil_w_mk)
    to_image_m = math.hypot(section.spacing_m, 2 * section.depth_m)
    return shell_resistance_mk_w(section.spacing_m, to_image_m, soil_w_mk)


def _surface_mk_w(section: Section, diameter_m: float) -> float:
    return 1 / (section.surface_w_m2k * math.pi * diameter_m)


def _channel_mk_w(section: Section, soil_w_mk: float) -> float:
    soil = soil_resistance_mk_w(section.depth_m, section.channel_m, soil_w_mk)
    return _surface_mk_w(section, section.channel_m) + soil


def _design_u_w_mk(section: Section, pipe: Pipe, soil_w_mk: float) -> float:
    def resistance_mk_w(segment: Segment) -> float:
        casing_m = segment.casing_diameter_m
        own = shell_resistance_mk_w(segment.pipe_diameter_m, casing_m, segment.insulation_w_mk)
        if section.laying == "buried":
            return own + soil_resistance_mk_w(section.depth_m, casing_m, soil_w_mk)
        channel = 0.0 if section.laying == "air" else _channel_mk_w(section, soil_w_mk)
        return own + _surface_mk_w(section, casing_m) + channel

    return sum(part.length_m / resistance_mk_w(part) for part in pipe.segments) / pipe.length_m


def insulation_u_w_mk(pipe: Pipe) -> float:
    """2 pi lambda / ln(d_ins / d_pipe), over the pipe's length: its nominal U with no laying."""
    return (
        sum(
            part.length_m
            / shell_resistance_mk_w(
                part.pipe_diameter_m, part.casing_diameter_m, part.insulation_w_mk
            )
            for part in pipe.segments
        )
        / pipe.length_m
    )


def _reference_k(section: Section) -> Pair:
    ground_c = section.reference_ambient_c
    return section.reference_supply_c - ground_c, section.reference_return_c - ground_c


def _nominal_losses_w_m(section: Section, soil_w_mk: float) -> Pair:
    supply, return_ = (
        _design_u_w_mk(section, p, soil_w_mk) for p in (section.supply, section.return_)
    )
    return losses_w_m((supply, return_), _reference_k(section), coupling_mk_w(section, soil_w_mk))


def design_u_w_mk(section: Section) -> Pair:
    """The U that each pipe would show at the reference temperatures, if it were as designed."""
    nominal, (supply_k, return_k) = (
        _nominal_losses_w_m(section, section.soil_w_mk),
        _reference_k(section),
    )
    scale = (section.design_loss_w_m or sum(nominal)) / sum(nominal)
    return scale * nominal[0] / supply_k, scale * nominal[1] / return_k


def own_conductances_w_mk(loss_w_m: Pair, excess_k: Pair, coupling: float) -> Pair:
    """1 / R1 and 1 / R2 from a1 = q1 R1 + q2 R12 and a2 = q2 R2 + q1 R12, in steady state.

    a is a pipe's temperature above the ground's. Source: as for `coupling_mk_w`.

    >>> own_conductances_w_mk((60, 20), (80, 40), 0.0)
    (0.75, 0.5)
    """
    driving_k = (excess_k[0] - loss_w_m[1] * coupling, excess_k[1] - loss_w_m[0] * coupling)
    if min(driving_k) < _LEAST_EXCESS_K:
        raise NoAnswerError(
            "near-ambient",
            "A pipe is hardly warmer than its surroundings, so its loss cannot be scaled to the "
            "reference. Check the laying, the ambient temperature and the sensor pairs.",
        )
    return loss_w_m[0] / driving_k[0], loss_w_m[1] / driving_k[1]


def losses_w_m(conductance_w_mk: Pair, excess_k: Pair, coupling: float) -> Pair:
    """q1 and q2 from the same two equations as `own_conductances_w_mk`.

    >>> measured = own_conductances_w_mk((60, 25), (82, 42), 0.06854)
    >>> [round(q, 2) for q in losses_w_m(measured, (65, 32), 0.06854)]
    [47.6, 18.96]
    """
    (g1, g2), (a1, a2) = conductance_w_mk, excess_k
    determinant = 1 - g1 * g2 * coupling**2
    return (
        g1 * (a1 - g2 * a2 * coupling) / determinant,
        g2 * (a2 - g1 * a1 * coupling) / determinant,
    )


def identity_sides(loss: Pair, excess: Pair, other_loss: Pair, other_excess: Pair) -> Pair:
    """a1' q1 + a2' q2 and a1 q1' + a2 q2', in W K/m: equal for any sound, unchanged section.

    Source: reciprocity of heat conduction, as in `coupling_mk_w`. Valid in steady state.

    >>> [round(side) for side in identity_sides((60, 25), (82, 42), (47.603, 18.965), (65, 32))]
    [4700, 4700]
    """
    return (
        other_excess[0] * loss[0] + other_excess[1] * loss[1],
        excess[0] * other_loss[0] + excess[1] * other_loss[1],
    )


def _excess_k(pipe: PipeNumbers) -> Estimate:
    water, ambient = pipe["water_c"], pipe["ambient_c"]
    return Estimate(water.value - ambient.value, {**water.budget, "ambient": ambient.u95})


def _identity_gap(now: Sequence[PipeNumbers], then: Sequence[PipeNumbers]) -> Estimate:
    """The identity's breach in % of its size. A fixed error acts on both occasions at once."""
    inputs: dict[str, Estimate] = {}
    parts: list[list[tuple[float, dict[str, float]]]] = []
    for occasion, pipes in enumerate((now, then)):
        parts.append([])
        for place, pipe in enumerate(pipes):
            # The ground's temperature errs differently from season to season.
            for quantity in (pipe["loss_w_m"], _excess_k(pipe)):
                terms = {}
                for source, term in quantity.budget.items():
                    own = source in (*RANDOM_SOURCES, "rounding", "ambient")
                    key = f"{source} {place} {occasion if own else ''}"
                    inputs[key], terms[key] = Estimate(0.0, {source: 1.0}), term
                parts[-1].append((quantity.value, terms))

    def formula(x: Mapping[str, float]) -> dict[str, float]:
        (q1, a1, q2, a2), (p1, b1, p2, b2) = (
            [value + sum(x[key] * term for key, term in terms.items()) for value, terms in part]
            for part in parts
        )
        left, right = identity_sides((q1, q2), (a1, a2), (p1, p2), (b1, b2))
        return {"gap": 200 * (left - right) / (abs(left) + abs(right))}

    return propagate(formula, inputs)["gap"]


def measure_section(
    section: Section,
    supply: PipeNumbers,
    return_: PipeNumbers,
    earlier: Sequence[tuple[PipeNumbers, PipeNumbers]] = (),
) -> Outcome:
    """Combine both pipes' results of one window. `earlier` windows feed the consistency check."""
    length_m = (section.supply.length_m + section.return_.length_m) / 2
    reference_k = _reference_k(section)

    def formula(x: Mapping[str, float]) -> dict[str, float]:
        coupling = coupling_mk_w(section, x["soil"])
        measured = own_conductances_w_mk((x["q1"], x["q2"]), (x["a1"], x["a2"]), coupling)
        supply_w_m, return_w_m = losses_w_m(measured, reference_k, coupling)
        design_w_m = section.design_loss_w_m or sum(_nominal_losses_w_m(section, x["soil"]))
        reference_w_m = supply_w_m + return_w_m
        numbers = {
            "loss_w_m": x["q1"] + x["q2"],
            "reference_loss_w_m": reference_w_m,
            "reference_supply_loss_w_m": supply_w_m,
            "reference_return_loss_w_m": return_w_m,
            "design_loss_w_m": design_w_m,
            "loss_to_design": reference_w_m / design_w_m,
            "flow_gap_kg_s": x["m1"] - x["m2"],
            "flow_gap_percent": 100 * (x["m1"] - x["m2"]) / abs(x["m1"]),
        }
        for name, watts in (("loss", reference_w_m), ("excess", reference_w_m - design_w_m)):
            mwh = numbers[f"{name}_mwh_year"] = watts * length_m * section.hours_per_year / 1e6
            if section.price_per_mwh is not None:
                numbers[f"{name}_cost_year"] = mwh * section.price_per_mwh
            if section.co2_kg_per_mwh is not None:
                numbers[f"{name}_co2_t_year"] = mwh * section.co2_kg_per_mwh / 1e3
        return numbers

    inputs = {"soil": Estimate(section.soil_w_mk, {"soil": section.soil_w_mk * section.soil_u95})}
    for place, pipe in (("1", supply), ("2", return_)):
        inputs["q" + place], inputs["m" + place] = pipe["loss_w_m"], pipe["mass_flow_kg_s"]
        inputs["a" + place] = _excess_k(pipe)
    numbers = propagate(formula, inputs)

    def angle(pipes: Sequence[PipeNumbers]) -> float:
        return math.atan2(*(pipe["water_c"].value - pipe["ambient_c"].value for pipe in pipes))

    if earlier:
        # The identity tests the most when the two occasions' temperatures are least alike.
        other = max(earlier, key=lambda pipes: abs(angle(pipes) - angle((supply, return_))))
        numbers["identity_gap_percent"] = _identity_gap((supply, return_), other)

    def breached(name: str) -> bool:
        return name in numbers and abs(numbers[name].value) > _BREACH * numbers[name].u95

    loss, excess = numbers["reference_loss_w_m"], numbers["excess_mwh_year"]
    return Outcome(
        numbers,
        flags_for(
            above_design=excess.value > excess.u95,
            inconsistent=breached("identity_gap_percent"),
            flows_differ=breached("flow_gap_kg_s"),
            loss_unresolved=loss.u95 >= abs(loss.value),
        ),
        labels={"loss_limited_by": loss.largest_term},
        itemised=("reference_loss_w_m",),
    )
