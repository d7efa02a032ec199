"""A boiler's heat balance: its efficiency by its losses, and directly."""

from collections.abc import Mapping
from dataclasses import dataclass

from processors.combustion.furnace import Firing, burn
from processors.outcome import Outcome, flags_for
from processors.uncertainty import Estimate, propagate
from processors.water import enthalpy_j_kg

ASSUMED_Q5_PERCENT = Estimate(1.0, {"casing": 1.0})
_DEW_POINT_C = 60.0
_HIGHEST_PERCENT = 112.0  # a condensing boiler's limit, on the lower heating value


@dataclass(frozen=True)
class WaterSide:
    """`rise_k` is weighted by the flow. `fired_w` is the fuel's flow times its heating value."""

    flow_kg_s: Estimate
    inlet_c: float
    rise_k: Estimate
    pressure_mpa: float
    fired_w: Estimate


def direct_efficiency(water: WaterSide) -> dict[str, Estimate]:
    """100 m (h_out - h_in) / (B Q), in percent of the lower heating value, and the heat in kW.

    Valid for liquid water and a steady load. Source: the first law, with IAPWS-IF97.

    >>> water = WaterSide(Estimate(40.0), 70.0, Estimate(25.0), 1.0, Estimate(4.6e6))
    >>> round(direct_efficiency(water)["direct_efficiency_percent"].value, 1)
    91.2
    """

    def formula(x: Mapping[str, float]) -> dict[str, float]:
        cold, hot = (enthalpy_j_kg(water.inlet_c + k, water.pressure_mpa) for k in (0.0, x["rise"]))
        useful_w = x["flow"] * (hot - cold)
        return {
            "output_kw": useful_w / 1e3,
            "direct_efficiency_percent": 100 * useful_w / x["fired"],
        }

    return propagate(
        formula, {"flow": water.flow_kg_s, "rise": water.rise_k, "fired": water.fired_w}
    )


def heat_balance(
    firing: Firing, q5_percent: Estimate | None, other_percent: Estimate, water: WaterSide | None
) -> Outcome:
    """The efficiency by losses is 100 - flue loss - q5 - other losses, in percent.

    Of the lower heating value, so for flue gas that does not condense. Source: the energy balance
    of a boiler in steady state.

    >>> from processors.combustion.fuels import Fuel
    >>> firing = Firing(Fuel("gas", 35.8e6), Estimate(1.18), Estimate(160.0), Estimate(20.0))
    >>> balance = heat_balance(firing, Estimate(0.5), Estimate(0.0), None)
    >>> round(balance.numbers["efficiency_percent"].value)
    93
    """
    numbers = burn(firing) | {"casing_loss_percent": q5_percent or ASSUMED_Q5_PERCENT}
    losses = {key: numbers[key] for key in ("flue_loss_percent", "casing_loss_percent")}
    numbers |= propagate(
        lambda x: {"efficiency_percent": 100 - sum(x.values())}, losses | {"other": other_percent}
    )
    is_open = is_impossible = False
    if water:
        numbers |= direct_efficiency(water)
        both = {key: numbers[key] for key in ("efficiency_percent", "direct_efficiency_percent")}
        numbers |= propagate(
            lambda x: {"gap_percent": x["efficiency_percent"] - x["direct_efficiency_percent"]},
            both,
        )
        is_open = abs(numbers["gap_percent"].value) > numbers["gap_percent"].u95
        is_impossible = not 0 < numbers["direct_efficiency_percent"].value < _HIGHEST_PERCENT
    flags = flags_for(
        q5_assumed=q5_percent is None,
        condensing=firing.flue_c.value < _DEW_POINT_C,
        balance_open=is_open,
        direct_implausible=is_impossible,
    )
    return Outcome(numbers, flags, itemised=("efficiency_percent",))
