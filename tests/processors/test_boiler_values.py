"""The check values of the sources, and flue gas against Cantera."""

import cantera
import numpy as np
import pytest

from processors.casing.correlations import flux_w_m2
from processors.casing.layout import lay_out
from processors.combustion.fuels import Fuel
from processors.combustion.furnace import Firing, air_for_eta, burn, fuel_ratio, pyrometric_of
from processors.combustion.gases import AIR, enthalpy_j
from processors.lining.burn_off import (
    Lining,
    Stream,
    effectiveness,
    recession_m_s,
    shielded_length_m,
)
from processors.lining.life import curtain_for_life
from processors.uncertainty import Estimate

MCAL, KCAL = 4.1868e6, 4186.8
GAS = Fuel("gas", 10 * MCAL)
FUELS = {
    GAS: (10.65, 11.65),
    Fuel("gas", 1.2 * MCAL): (1.05, 1.87),
    Fuel("liquid", 9.6 * MCAL): (10.16, 10.656),
    Fuel("coal", 6 * MCAL): (6.56, 6.99),
    Fuel("wood", 2.9 * MCAL, 30): (3.262, 4.0835),
}


def firing(flue_c, air_c, fuel=GAS, excess_air=1.2, **more):
    return Firing(fuel, Estimate(excess_air), Estimate(flue_c), Estimate(air_c), **more)


def values(*arguments, **more):
    return {name: number.value for name, number in burn(firing(*arguments, **more)).items()}


@pytest.mark.parametrize(
    ("correlation", "expected"),
    [
        ("linear", [120, 240, 360, 600]),
        ("kammerer", [104.7, 223.3, 355.9, 662.9]),
        ("radiative", [86.8, 193.5, 312.8, 584.1]),
    ],
)
def test_casing_correlations(correlation, expected):
    found = [flux_w_m2(correlation, dt_k, 20, 0.8) for dt_k in (10, 20, 30, 50)]
    assert found == pytest.approx(expected, abs=0.06)


def test_any_boiler_gets_80_to_120_patches_that_cover_it():
    for width, depth, height in np.exp(np.random.default_rng(1).uniform(-1.6, 4.6, (200, 3))):
        patches = lay_out(width, depth, height)
        assert 80 <= len({patch.name for patch in patches}) <= 120
        assert sum(p.area_m2 for p in patches) == pytest.approx(
            2 * height * (width + depth) + width * depth
        )


@pytest.mark.parametrize("fuel", FUELS, ids=lambda fuel: fuel.kind)
def test_volumes_of_the_five_classes(fuel):
    assert fuel.volumes_m3() == pytest.approx(FUELS[fuel])


@pytest.mark.parametrize(
    ("air_c", "initial_kcal", "theoretical_c", "etas"),
    [(0, 730, 1820, (50.0, 70.5)), (300, 818, 1980, (55.5, 73.8))],
)
def test_the_handbooks_example_within_its_charts_2_percent(
    air_c, initial_kcal, theoretical_c, etas
):
    hot, cool = values(1000.0, air_c), values(600.0, air_c)
    assert (hot["air_m3"], hot["flue_m3"]) == pytest.approx((12.78, 13.78))
    assert hot["air_in_flue_percent"] == pytest.approx(100 * 0.2 * 10.65 / 13.78)
    kcal = [hot["initial_enthalpy_kj_m3"], hot["flue_enthalpy_kj_m3"]]
    found = [
        *(1e3 * kj / KCAL for kj in kcal),
        hot["theoretical_c"],
        hot["eta_percent"],
        cool["eta_percent"],
    ]
    assert found == pytest.approx([initial_kcal, 365, theoretical_c, *etas], rel=0.02)
    # This one chart reading is 3.5 % above the gas tables, Cantera's too.
    assert 1e3 * cool["flue_enthalpy_kj_m3"] / KCAL == pytest.approx(215, rel=0.04)
    assert enthalpy_j(AIR, 300) / KCAL == pytest.approx(95, rel=0.02)


def test_preheat_fuel_ratio_and_working_temperature():
    assert air_for_eta(firing(1000.0, 0.0), 55.5).value == pytest.approx(300, abs=15)
    handbook = 730 * 50.0 / (818 * 55.5)
    assert fuel_ratio(firing(1000.0, 0.0), firing(1000.0, 300.0)).value == pytest.approx(
        handbook, rel=0.02
    )
    found = values(1000.0, 0.0, pyrometric=pyrometric_of("batch"))
    assert 0.65 * 1820 < found["working_c"] < 0.70 * 1820


@pytest.fixture(scope="module")
def gas():
    return cantera.Solution("gri30.yaml")


def cantera_j(gas, mixture, gas_c):
    gas.TPX = 273.15, cantera.one_atm, dict(mixture)
    cold = gas.enthalpy_mole
    gas.TP = 273.15 + gas_c, cantera.one_atm
    return (gas.enthalpy_mole - cold) * sum(mixture.values()) / 22.414


@pytest.mark.parametrize("fuel", FUELS, ids=lambda fuel: fuel.kind)
def test_flue_gas_enthalpy_agrees_with_cantera(fuel, gas):
    for mixture in (AIR, fuel.flue_gas(1.0), fuel.flue_gas(1.5)):
        for gas_c in (60, 150, 400, 600, 1000, 1500, 2000, 2500):
            assert enthalpy_j(mixture, gas_c) == pytest.approx(
                cantera_j(gas, mixture, gas_c), rel=0.01
            )


@pytest.mark.parametrize(
    ("excess_air", "air_c"), [(1.0, 0.0), (1.2, 0.0), (1.2, 300.0), (1.05, 900.0), (2.0, 0.0)]
)
def test_the_flame_agrees_with_canteras_equilibrium(excess_air, air_c, gas):
    found = values(200.0, air_c, excess_air=excess_air)
    gas.TPX = found["calorimetric_c"] + 273.15, cantera.one_atm, dict(GAS.flue_gas(excess_air))
    gas.equilibrate("HP")
    assert found["theoretical_c"] == pytest.approx(gas.T - 273.15, rel=0.01)


def test_the_flue_loss_of_methane_is_within_its_interval_of_the_exact_one(gas):
    flue = {"CO2": 1, "H2O": 2, "N2": 1.2 * 7.524, "O2": 0.4}
    exact = 100 * (cantera_j(gas, flue, 160) - cantera_j(gas, AIR, 20) * 1.2 * 9.524) / 35.8e6
    methane = Fuel("gas", 35.8e6)
    loss = burn(firing(160.0, 20.0, methane, methane.excess_air(100 * 0.4 / 10.429)))[
        "flue_loss_percent"
    ]
    assert abs(loss.value - exact) < loss.u95 < 0.5


def test_lining_check_values():
    lining, x_m = Lining(0.04, 0.19, 1925, 0.0018), np.array([0.1])
    bare, blown = (Stream(155, curtain, 8, 1.81e-5, 6.3e-5) for curtain in (0, 50))
    assert 1e3 * recession_m_s(lining, bare, x_m) == pytest.approx(0.01196, abs=1e-5)
    assert 1e3 * shielded_length_m(lining, blown) == pytest.approx(28.9, abs=0.05)
    assert effectiveness(lining, blown, x_m) == pytest.approx(0.300, abs=1e-3)
    assert 1e3 * recession_m_s(lining, blown, x_m) == pytest.approx(0.00837, abs=1e-5)
    needed, _ = curtain_for_life(lining, bare, 1800, x_m, allowed_m=1e-3, wanted_s=1 / 0.00837)
    assert needed.value == pytest.approx(50, abs=0.5)
