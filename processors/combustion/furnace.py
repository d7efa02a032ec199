"""The heat that burning a fuel leaves in a furnace, after Rafalovich."""

from collections.abc import Mapping
from dataclasses import dataclass

from processors.combustion.dissociation import flame_c
from processors.combustion.fuels import Fuel
from processors.combustion.gases import AIR, RANGE_C, enthalpy_j, temperature_c
from processors.outcome import NoAnswerError
from processors.uncertainty import Estimate, propagate

# The working temperature over the theoretical one, both in C. Source: Rafalovich.
PYROMETRIC = {
    "tunnel-kiln": (0.75, 0.82),
    "hot-blast-stove": (0.77, 0.80),
    "strip": (0.75, 0.80),
    "straight-through": (0.72, 0.76),
    "continuous-reheating": (0.70, 0.75),
    "batch": (0.65, 0.70),
    "slot-forge": (0.66, 0.70),
    "open-hearth": (0.705, 0.74),
    "rotary-cement-kiln": (0.65, 0.75),
    "glass-tank": (0.58, 0.62),
}
VOLUMES_U95 = 0.06  # for methane, the rules are 5 % low
_ENTHALPY_U95 = 0.01  # from taking a typical fuel's products
_HOTTEST_AIR_C = 1400.0


@dataclass(frozen=True)
class Firing:
    """`fuel_preheat_j` is the heat that a unit of fuel brings besides its heating value."""

    fuel: Fuel
    excess_air: Estimate
    flue_c: Estimate
    air_c: Estimate
    fuel_preheat_j: float = 0.0
    pyrometric: Estimate | None = None

    def inputs(self) -> dict[str, Estimate]:
        return {
            "excess_air": self.excess_air,
            "flue_c": self.flue_c,
            "air_c": self.air_c,
            "pyrometric": self.pyrometric or Estimate(0.0),
            "volumes": Estimate(1.0, {"volumes": VOLUMES_U95}),
            "enthalpy": Estimate(1.0, {"enthalpy": _ENTHALPY_U95}),
        }


def pyrometric_of(furnace: str) -> Estimate:
    least, most = PYROMETRIC[furnace]
    return Estimate((least + most) / 2, {"furnace": (most - least) / 2})


def burnt(firing: Firing, x: Mapping[str, float]) -> dict[str, float]:
    """i0 = (Q + preheat) / V; eta = 1 - i(t_flue) / i0; i(t_theoretical) = i0.

    The flue loss, (V i(t_flue) - preheat) / Q, is a share of the fuel's own heat. Enthalpies count
    from 0 C. `x` holds the firing's `inputs`. Valid for complete burning with no condensation. The
    theoretical temperature allows for dissociation, and the calorimetric one does not.
    Source: Rafalovich's handbook method for comparing furnace fuels.

    >>> firing = Firing(Fuel("gas", 41.868e6), Estimate(1.2), Estimate(1000.0), Estimate(0.0))
    >>> round(burnt(firing, {k: e.value for k, e in firing.inputs().items()})["eta_percent"])
    50
    """
    fuel, excess_air = firing.fuel, x["excess_air"]
    least_air_m3, least_flue_m3 = (x["volumes"] * m3 for m3 in fuel.volumes_m3())
    air_m3, flue_m3 = excess_air * least_air_m3, least_flue_m3 + (excess_air - 1) * least_air_m3
    gases = {
        gas: m3 * x["volumes"] * x["enthalpy"] for gas, m3 in fuel.flue_gas(excess_air).items()
    }
    brought_j = fuel.heating_value_j + firing.fuel_preheat_j + air_m3 * enthalpy_j(AIR, x["air_c"])
    leaving_j, theoretical_c = enthalpy_j(gases, x["flue_c"]), flame_c(gases, brought_j)
    found = {
        "excess_air": excess_air,
        "least_air_m3": least_air_m3,
        "least_flue_m3": least_flue_m3,
        "air_m3": air_m3,
        "flue_m3": flue_m3,
        "air_in_flue_percent": 100 * (excess_air - 1) * least_air_m3 / flue_m3,
        "initial_enthalpy_kj_m3": brought_j / flue_m3 / 1e3,
        "flue_enthalpy_kj_m3": leaving_j / flue_m3 / 1e3,
        "theoretical_c": theoretical_c,
        "calorimetric_c": temperature_c(gases, brought_j),
        "eta_percent": 100 * (1 - leaving_j / brought_j),
        "flue_loss_percent": 100 * (1 - (brought_j - leaving_j) / fuel.heating_value_j),
    }
    return found | ({"working_c": x["pyrometric"] * theoretical_c} if firing.pyrometric else {})


def burn(firing: Firing) -> dict[str, Estimate]:
    numbers = propagate(lambda x: burnt(firing, x), firing.inputs())
    if firing.flue_c.value >= numbers["theoretical_c"].value:
        raise NoAnswerError(
            "out-of-range",
            f"The flue, at {firing.flue_c.value:.0f} C, is hotter than this flame can be "
            f"({numbers['theoretical_c'].value:.0f} C). Check it, the excess air and the fuel.",
        )
    return numbers


def air_for_eta(firing: Firing, eta_percent: float) -> Estimate | None:
    """The air's temperature at which eta is reached: L i_air = V i(t_flue) / (1 - eta) - Q.

    In C, from -60 to 1400; None if any air will do. Source: `burnt`, solved for the preheat.

    >>> firing = Firing(Fuel("gas", 41.868e6), Estimate(1.2), Estimate(1000.0), Estimate(0.0))
    >>> round(air_for_eta(firing, 55.4).value, -1)
    300.0
    """

    def formula(x: Mapping[str, float]) -> dict[str, float]:
        cold = burnt(firing, {**x, "air_c": 0.0})
        needed_kj_m3 = cold["flue_enthalpy_kj_m3"] / (1 - eta_percent / 100)
        lacking_j = 1e3 * (needed_kj_m3 - cold["initial_enthalpy_kj_m3"]) * cold["flue_m3"]
        each_j = lacking_j / cold["air_m3"]
        if each_j > enthalpy_j(AIR, _HOTTEST_AIR_C):
            raise NoAnswerError(
                "out-of-range",
                f"No air under {_HOTTEST_AIR_C:.0f} C gives an eta of {eta_percent:g} %. "
                "Lower the flue's temperature or the excess air.",
            )
        is_needed = each_j >= enthalpy_j(AIR, RANGE_C[0])
        return {"air_c": temperature_c(AIR, each_j) if is_needed else RANGE_C[0]}

    air_c = propagate(formula, firing.inputs())["air_c"]
    return air_c if air_c.value > RANGE_C[0] else None


def fuel_ratio(old: Firing, new: Firing) -> Estimate:
    """For equal duty, B2 / B1 = (Q1 + preheat1) eta1 / ((Q2 + preheat2) eta2), in units of fuel.

    Valid where `burnt` is. Source: Rafalovich.

    >>> cold = Firing(Fuel("gas", 41.868e6), Estimate(1.2), Estimate(1000.0), Estimate(0.0))
    >>> warm = Firing(cold.fuel, cold.excess_air, cold.flue_c, air_c=Estimate(300.0))
    >>> round(fuel_ratio(cold, warm).value, 1)
    0.8
    """
    sides = {"old": old, "new": new}
    for firing in sides.values():
        burn(firing)

    def name(side: str, key: str) -> str:
        is_shared = old.fuel == new.fuel and key in ("volumes", "enthalpy")
        return key if is_shared else f"{side} {key}"

    def left_in_furnace(side: str, x: Mapping[str, float]) -> float:
        found = burnt(sides[side], {key: x[name(side, key)] for key in old.inputs()})
        return found["initial_enthalpy_kj_m3"] * found["flue_m3"] * found["eta_percent"]

    inputs = {name(side, k): e for side, own in sides.items() for k, e in own.inputs().items()}
    return propagate(
        lambda x: {"ratio": left_in_furnace("old", x) / left_in_furnace("new", x)}, inputs
    )["ratio"]
