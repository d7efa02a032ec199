"""Published and hand-worked values."""

import math
from dataclasses import replace

import numpy as np
import pytest
from fluids.flow_meter import C_Reader_Harris_Gallagher

from processors.laying import Section
from processors.orifice import Orifice, discharge_coefficient, measure_orifice
from processors.outcome import NoAnswerError
from processors.pipe.budget import Conditions, pipe_numbers
from processors.pipe.description import Pipe, Segment, Tolerances
from processors.pipe.wave_fit import WaveFit
from processors.section import measure_section
from processors.uncertainty import Estimate
from tests.support.pipes import series

MAIN = Pipe((Segment(1050.85, 0.88544, 0.0, 0.1),), tolerances=Tolerances(pair_k=0.01))
FIT = WaveFit(8.707 * 60, 3.0, 0.1209, 0.002, inlet_c=85.07, residual_k=0, slope_k_s=0)


def test_the_thesis_loss():
    loss = pipe_numbers(MAIN, FIT, Conditions(8.0, 1.25, pressure_drop_mpa=0))["loss_w_m"]
    # The thesis took 4190 J/(kg K) where IF97 has 4198.
    assert loss.value * 4190 / 4198 == pytest.approx(578, abs=0.7)


def test_friction_hides_a_fifth_of_that_drop():
    numbers = pipe_numbers(MAIN, FIT, Conditions(8.0, 1.25, pressure_drop_mpa=0.14))
    assert numbers["drop_k"].value + numbers["friction_k"].value == pytest.approx(0.147, abs=5e-4)


def test_relative_variances_of_area_drop_and_time_add_up():
    exact = Tolerances(0.0, 0.005, 0, 0, 0.01, 0, 0, 0, 0, 0, 0, 0)
    pipe = replace(MAIN, tolerances=exact)
    loss = pipe_numbers(pipe, FIT, Conditions(8.0, 1.25, pressure_drop_mpa=0))["loss_w_m"]
    expected = math.hypot(0.01, math.hypot(0.01, 0.002) / 0.1209, 3.0 / (8.707 * 60))
    assert loss.u95 / loss.value == pytest.approx(expected, rel=0.002)


def measure(plate, dp_pa, water_c=71.0, pressure_mpa=1.41):
    return measure_orifice(plate, series(dp_pa), series(water_c), pressure_mpa, 21_600)


@pytest.mark.parametrize(
    ("dp_pa", "water_c", "pressure_mpa", "thesis", "fixed", "iso"),
    [
        (14648.4, 71.00, 1.410, 5045.4, 5043.5, 5012.6),
        (13541.0, 83.25, 1.334, 4868.9, 4869.7, 4838.7),
        (14772.0, 89.44, 1.440, 5100.7, 5097.7, 5064.1),
    ],
)
def test_the_thesis_orifice(dp_pa, water_c, pressure_mpa, thesis, fixed, iso):
    plate = Orifice(0.8848, 0.66908)
    by_iso = measure(plate, dp_pa, water_c, pressure_mpa)
    by_alpha = measure(
        replace(plate, flow_coefficient=0.724 * 1.0038), dp_pa, water_c, pressure_mpa
    )
    assert by_iso.numbers["volume_flow_m3_h"].value == pytest.approx(iso, abs=0.2)
    assert by_alpha.numbers["volume_flow_m3_h"].value == pytest.approx(fixed, abs=0.2)
    assert by_alpha.numbers["volume_flow_m3_h"].value == pytest.approx(thesis, rel=1e-3)
    assert by_iso.flags == ("outside-standard",)


@pytest.mark.parametrize(("taps", "theirs"), [("corner",) * 2, ("flange",) * 2, ("d-d/2", "D")])
@pytest.mark.parametrize("pipe_m", [0.052, 0.0711, 0.0712, 0.3, 1.0])
@pytest.mark.parametrize(("beta", "reynolds"), [(0.25, 6e3), (0.5, 1e5), (0.74, 5e6)])
def test_discharge_coefficient_agrees_with_another_library(taps, theirs, pipe_m, beta, reynolds):
    flow_kg_s = reynolds * math.pi * pipe_m * 1e-3 / 4
    expected = C_Reader_Harris_Gallagher(pipe_m, beta * pipe_m, 1000, 1e-3, flow_kg_s, theirs)
    ours = discharge_coefficient(pipe_m, beta, np.array([reynolds]), taps)
    assert ours[0] == pytest.approx(expected, rel=1e-9)


def test_orifice_interval_by_hand():
    flow = measure(Orifice(0.2, 0.1), 20_000.0).numbers["mass_flow_kg_s"]
    expected = math.hypot(0.005, 0.005 / 2, 0.004 * 2 / 15, 0.001 * 32 / 15)
    assert flow.u95 / flow.value == pytest.approx(expected, rel=0.005)


def test_orifice_leaves_out_wild_readings():
    plate, dp_pa = Orifice(0.2, 0.1), np.full(2160, 20_000.0)
    clean = measure(plate, dp_pa)
    dp_pa[[7, *range(500, 520)]] = 1e6
    wild = measure(plate, dp_pa)
    assert wild.numbers["mass_flow_kg_s"].value == pytest.approx(
        clean.numbers["mass_flow_kg_s"].value
    )
    assert wild.flags == ("spikes",)


def test_orifice_roots_before_it_averages_and_cuts_off():
    plate = Orifice(0.2, 0.1, flow_coefficient=0.62, cutoff_pa=50)
    full = measure(plate, 20_000.0).numbers["mass_flow_kg_s"].value
    half = measure(plate, np.repeat([20_000.0, 40.0], 1080))
    assert half.numbers["mass_flow_kg_s"].value == pytest.approx(full / 2)
    assert "low-flow-cutoff" in half.flags


@pytest.mark.parametrize(
    ("dp_pa", "status"), [(0, "no-flow"), (-900, "reversed"), (np.nan, "no-data")]
)
def test_orifice_without_an_answer(dp_pa, status):
    with pytest.raises(NoAnswerError) as refusal:
        measure(Orifice(0.2, 0.1), dp_pa)
    assert refusal.value.status == status


PIPE = Pipe((Segment(1000, 0.2, 0.0, 0.1, insulation_w_mk=0.03),))
SECTION = Section(
    PIPE, PIPE, "buried", 1.5, 1.2, 1.0, 2.3, 0.3, 10, 75, 42, 10, 8760, None, 50, 300
)


def pipe(loss_w_m, water_c, ambient_c, flow_kg_s=30.0):
    return {
        "loss_w_m": Estimate(loss_w_m, {"noise": 0.2, "pair": 3.0}),
        "water_c": Estimate(water_c, {"temperature": 0.3}),
        "ambient_c": Estimate(ambient_c, {"ambient": 0.5}),
        "mass_flow_kg_s": Estimate(flow_kg_s, {"geometry": 0.3}),
    }


MEASURED = pipe(60, 90, 8), pipe(25, 50, 8)


def test_reduction_to_reference_conditions_and_a_year_of_it():
    numbers = {name: n.value for name, n in measure_section(SECTION, *MEASURED).numbers.items()}
    assert numbers["reference_supply_loss_w_m"] == pytest.approx(47.60, abs=0.005)
    assert numbers["reference_return_loss_w_m"] == pytest.approx(18.96, abs=0.005)
    assert numbers["loss_mwh_year"] == pytest.approx(66.56 * 8.76, abs=0.1)
    assert numbers["loss_cost_year"] == pytest.approx(66.56 * 8.76 * 50, rel=2e-4)
    assert numbers["loss_co2_t_year"] == pytest.approx(66.56 * 8.76 * 0.3, rel=2e-4)


INSULATION, SURFACE = math.log(2) / (2 * math.pi * 0.03), 1 / (10 * math.pi * 0.4)
CHANNEL = 1 / (10 * math.pi) + math.log(6) / (2 * math.pi * 2.3)


@pytest.mark.parametrize(
    ("laying", "own", "coupling"),
    [
        ("buried", INSULATION + math.log(15) / (2 * math.pi * 2.3), 0.06854),
        ("separate-channels", INSULATION + SURFACE + CHANNEL, 0.06854),
        ("shared-channel", INSULATION + SURFACE + CHANNEL, CHANNEL),
        ("air", INSULATION + SURFACE, 0.0),
    ],
)
def test_a_sound_section_loses_its_design_loss(laying, own, coupling):
    q1, q2 = np.linalg.solve([[own, coupling], [coupling, own]], [110, 50])
    outcome = measure_section(replace(SECTION, laying=laying), pipe(q1, 112, 2), pipe(q2, 52, 2))
    assert outcome.numbers["design_loss_w_m"].value == pytest.approx(97 / (own + coupling), 1e-5)
    assert outcome.numbers["loss_to_design"].value == pytest.approx(1, rel=1e-5)
    assert outcome.flags == ()


@pytest.mark.parametrize(("factor", "breached"), [(1.0, False), (1.3, True)])
def test_consistency_identity(factor, breached):
    now = pipe(47.60 * factor, 75, 10), pipe(18.96, 42, 10)
    outcome = measure_section(SECTION, *now, earlier=[MEASURED])
    right = 82 * 47.60 * factor + 42 * 18.96
    gap = outcome.numbers["identity_gap_percent"].value
    assert gap == pytest.approx(200 * (right - 4700) / (right + 4700), abs=0.02)
    assert ("inconsistent" in outcome.flags) == breached


def test_supply_against_return_flow():
    outcome = measure_section(SECTION, MEASURED[0], pipe(25, 50, 8, flow_kg_s=28.5))
    assert outcome.numbers["flow_gap_percent"].value == pytest.approx(5.0)
    assert "flows-differ" in outcome.flags
