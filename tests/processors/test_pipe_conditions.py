"""Awkward records and pipes that must still give the right answer."""

from dataclasses import replace

import numpy as np
import pytest

from processors.pipe.description import Tolerances
from processors.pipe.metering import metered_flow
from processors.series import Series
from simulators.pipe import PipeModel
from simulators.scenario import PipeScenario
from tests.support.pipes import SIX_HOURS, SIZES, Run, series, simulate

METHODS = ["wall", "shift"]


def assert_right(run, outcome, flow=0.01, u=0.02):
    assert np.all(np.abs(run.errors(outcome)) < [flow, u]), run.errors(outcome)


def through(true, inlet_c, until_s, start_c, flow_kg_s=None):
    """Times, inlet and outlet of a pipe that starts in balance at `start_c`."""
    model = PipeModel(true, start_c, cells=200)
    rows = [(0.0, inlet_c(0.0), model.mean_c)]
    while rows[-1][0] < until_s:
        regime = model.regime(flow_kg_s(rows[-1][0]) if flow_kg_s else true.flow_kg_s, model.mean_c)
        time_s = rows[-1][0] + regime.step_s
        rows.append((time_s, inlet_c(time_s), model.step(rows[-1][1], regime)))
    return np.array(rows).T


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_uneven_sampling_gaps_and_spikes_at_different_instants(method, seed):
    run = simulate(seed=seed, time_s=np.arange(0.0, 21_600))
    clean = run.measure(method=method).numbers
    rng = np.random.default_rng(seed)

    def spoilt(name, gap_s):
        kept = run.series(name).where((rng.random(21_600) < 0.1) & (abs(run.time_s - gap_s) > 700))
        spikes = (rng.random(len(kept)) < 0.02) * rng.normal(0, 6, len(kept))
        return Series(kept.time_s, kept.value + spikes)

    outcome = run.measure(method=method, inlet=spoilt("t_in", 6000), outlet=spoilt("t_out", 15_000))
    assert outcome.numbers["wave_delay_s"].value == pytest.approx(
        clean["wave_delay_s"].value, rel=0.005
    )
    assert outcome.numbers["drop_k"].value == pytest.approx(clean["drop_k"].value, abs=0.003)
    assert {"spikes", "gaps"} <= set(outcome.flags)


@pytest.mark.parametrize(("method", "least", "most"), [("wall", 0.98, 1.02), ("shift", 0.8, 0.9)])
@pytest.mark.parametrize("rise_s", [0.01, 10.0])
def test_step_from_rest(method, least, most, rise_s):
    """Steel holds 0.20 of the water's heat here, which the shift method takes for slowness."""
    true = PipeScenario(**SIZES["DN50"] | {"length_m": 40.0, "ambient_c": 20.0})
    time_s, inlet_c, outlet_c = through(true, lambda t: 50 - 30 * np.exp(-t / rise_s), 500, 20.0)
    read_s = np.arange(0.0, 500, 3)
    read = {
        "t_in": np.interp(read_s, time_s, inlet_c),
        "t_out": np.interp(read_s, time_s, outlet_c),
    }
    run = Run(true, read_s, {name: values.round(1) for name, values in read.items()}, None)
    flow = run.measure(method=method).numbers["mass_flow_kg_s"].value
    assert least < flow / true.flow_kg_s < most


@pytest.mark.parametrize(
    ("changes", "time_s"),
    [
        ({"length_m": 6.0, "flow_kg_s": 2.0, "wave_periods_s": (4, 30)}, np.arange(0, 60, 0.1)),
        ({"length_m": 3000.0, "wave_periods_s": (7200, 86_400)}, np.arange(0.0, 4 * 86_400, 60)),
    ],
    ids=["6 m at 10 Hz for a minute", "3 km for four days"],
)
def test_windows_from_seconds_to_days(changes, time_s):
    run = simulate("DN50", time_s=time_s, **changes)
    outcome = run.measure()
    assert abs(run.errors(outcome)[0]) < 0.01
    loss = outcome.numbers["loss_w_m"]
    assert abs(loss.value - run.truth.loss_w_m) < loss.u95


@pytest.mark.parametrize(
    "changes",
    [
        {"material": "copper", "wall_mm": 2.0},
        {"material": "plastic", "wall_mm": 5.8, "roughness_mm": 0.007},
        {"inlet_c": 180.0},
        {"inlet_c": 5.0, "ambient_c": 25.0},
        {"resolution_k": 0.1},
    ],
    ids=str,
)
def test_materials_and_temperatures(changes):
    run = simulate("DN50", **changes)
    assert_right(run, run.measure())


def test_lengths_of_different_bore():
    first = simulate("DN100", time_s=np.arange(0.0, 30_000, 2), noise_k=0)
    second = PipeScenario(**SIZES["DN100"] | {"bore_mm": 160.3, "wall_mm": 4.0, "length_m": 200.0})
    middle = first.series("t_out")
    time_s, _, outlet_c = through(second, middle.at, 29_000, 85.0)
    read_s = SIX_HOURS + 7000
    read = {"t_in": first.series("t_in").at(read_s), "t_out": np.interp(read_s, time_s, outlet_c)}
    run = replace(first, time_s=read_s, read=read)
    segments = (run.segment(), run.segment(bore_m=0.1603, wall_m=0.004, length_m=200.0))
    numbers = run.measure(run.pipe(segments=segments)).numbers
    second_u = PipeModel(second, 85.0, 10).regime(7.0, 85.0).u_w_mk
    assert numbers["mass_flow_kg_s"].value == pytest.approx(7.0, rel=0.005)
    assert numbers["u_w_mk"].value == pytest.approx(
        0.75 * first.truth.u_w_mk + 0.25 * second_u, 0.02
    )


def test_sensor_lags_come_from_the_description():
    run = simulate(inlet_lag_s=10, outlet_lag_s=45)
    outcome = run.measure(run.pipe(inlet_lag_s=10, outlet_lag_s=45))
    assert_right(run, outcome, flow=0.003)
    assert outcome.numbers["mass_flow_kg_s"].budget["lag"] > 0
    assert run.errors(run.measure())[0] < -0.03


def test_friction_and_height():
    run = simulate("DN900", rise_m=30.0, flow_kg_s=1800.0, noise_k=0.002)
    measured = run.measure(
        run.pipe(rise_m=30.0),
        inlet_pressure=run.series("p_in"),
        outlet_pressure=run.series("p_out"),
    )
    estimated = run.measure(run.pipe(rise_m=30.0))
    assert measured.numbers["friction_k"].value > 0.2 * measured.numbers["drop_k"].value
    assert_right(run, measured)
    assert_right(run, estimated, u=0.03)
    assert "friction-estimated" in set(estimated.flags) - set(measured.flags)
    assert estimated.numbers["loss_w_m"].u95 > measured.numbers["loss_w_m"].u95


def test_a_forgotten_height_is_flagged():
    run = simulate(rise_m=20.0)
    outcome = run.measure(inlet_pressure=run.series("p_in"), outlet_pressure=run.series("p_out"))
    assert "pressure-mismatch" in outcome.flags


def test_reversed_flow_on_a_bidirectional_pipe():
    run = simulate()
    outcome = run.measure(
        run.pipe(bidirectional=True), inlet=run.series("t_out"), outlet=run.series("t_in")
    )
    assert outcome.numbers["mass_flow_kg_s"].value == pytest.approx(-75, rel=0.01)
    assert outcome.numbers["u_w_mk"].value == pytest.approx(run.truth.u_w_mk, rel=0.02)
    assert "reversed-flow" in outcome.flags


@pytest.mark.parametrize("changes", [{}, {"flow_wander": 0.05}, {"inlet_swing_k": 8.0}], ids=str)
def test_the_meter_measures_loss_with_no_wave(changes):
    run = simulate(wave_k=0, **changes)
    outcome = run.measure(meter=metered_flow(run.series("flow"), 0.02, 21_600))
    assert_right(run, outcome)
    assert "flow-from-meter" in outcome.flags
    assert "wave_delay_s" not in outcome.numbers


def test_metered_against_wave_flow():
    run = simulate()
    outcome = run.measure(meter=metered_flow(series(1.1 * run.read["flow"]), 0.02, 21_600))
    assert outcome.numbers["metered_to_wave"].value == pytest.approx(1.1, abs=0.003)
    assert "meter-disagrees" in outcome.flags
    assert_right(run, outcome)


def test_a_short_stuck_stretch_is_left_out():
    run = simulate()
    outlet_c = run.read["t_out"].copy()
    outlet_c[700:900] = outlet_c[700]
    outcome = run.measure(outlet=series(outlet_c))
    assert_right(run, outcome)
    assert "stuck-readings" in outcome.flags


@pytest.mark.parametrize("end", ["inlet", "outlet"])
def test_a_burst_of_nonsense(end):
    run = simulate()
    values = run.read["t_in" if end == "inlet" else "t_out"].copy()
    values[900:915] -= 8
    assert_right(run, run.measure(**{end: series(values)}))


@pytest.mark.parametrize("polls", [2.4, 3, 10])
def test_a_device_polled_faster_than_it_measures(polls):
    run = simulate(time_s=np.arange(0.0, 21_600, 30))
    time_s = np.arange(0, 21_600, 30 / polls)
    inlet, outlet = (
        series(run.read[n][(time_s // 30).astype(int)], time_s) for n in ("t_in", "t_out")
    )
    outcome = run.measure(inlet=inlet, outlet=outlet)
    assert_right(run, outcome)
    assert "spikes" not in outcome.flags


@pytest.mark.parametrize(
    ("after", "at_s"), [(50.0, 10_000), (112.0, 10_000), (50.0, 17_000), (45.0, 4000)]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_step_in_the_flow(after, at_s, seed):
    run = simulate(seed=seed, noise_k=0)
    wave = run.series("t_in")
    time_s, _, outlet_c = through(
        run.true, wave.at, 21_600, 85.0, lambda t: 75.0 if t < at_s else after
    )
    noise = np.random.default_rng(seed).normal(0, 0.01, (2, len(SIX_HOURS)))
    outlet = series(np.interp(SIX_HOURS, time_s, outlet_c) + noise[0])
    outcome = run.measure(inlet=series(wave.value + noise[1]), outlet=outlet)
    flow = outcome.numbers["mass_flow_kg_s"]
    assert flow.value == pytest.approx(after + (75 - after) * at_s / 21_600, abs=flow.u95)
    assert outcome.numbers["u_w_mk"].value == pytest.approx(run.truth.u_w_mk, rel=0.03)


@pytest.mark.parametrize("value", [0.0, -127.0, 850.0])
def test_a_long_dropout_at_both_ends(value):
    run = simulate()
    out = (SIX_HOURS > 9000) & (SIX_HOURS < 9600)
    inlet, outlet = (series(np.where(out, value, run.read[end])) for end in ("t_in", "t_out"))
    assert_right(run, run.measure(inlet=inlet, outlet=outlet))


def test_dropouts_of_ambient_and_pressure():
    run = simulate()
    out = (SIX_HOURS > 9000) & (SIX_HOURS < 10_000)
    pressures = {
        "inlet_pressure": series(np.where(out, 0, 1.6)),
        "outlet_pressure": run.series("p_out"),
    }
    assert_right(run, run.measure(ambient=series(np.where(out, -127, 8.0)), **pressures))


def test_one_end_held_for_longer_than_the_other():
    run = simulate()
    assert_right(run, run.measure(outlet=series(np.repeat(run.read["t_out"][::12], 12))))


@pytest.mark.parametrize(
    ("changes", "flag"),
    [
        ({"pair_offset_k": -1.0}, "loss-negative"),
        ({"inlet_c": 176.0}, "pressure-implausible"),
        ({"pair_offset_k": 1.0}, "far-above-nominal"),
    ],
)
def test_what_cannot_be_true_is_flagged(changes, flag):
    run = simulate(**changes)
    assert flag in run.measure(run.pipe(pressure_mpa=None)).flags


def test_a_stated_offset_is_taken_off():
    run = simulate(pair_offset_k=0.15)
    assert_right(run, run.measure(run.pipe(pair_offset_k=0.15)))


def test_water_at_ambient_has_flow_but_no_u():
    run = simulate(inlet_c=9.0)
    outcome = run.measure()
    assert outcome.numbers["mass_flow_kg_s"].value == pytest.approx(75, rel=0.01)
    assert "u_w_mk" not in outcome.numbers


@pytest.mark.parametrize(
    ("stated", "number", "term"),
    [
        ({"pair_k": 0.05}, "loss_w_m", "pair"),
        ({"length": 0.05}, "mass_flow_kg_s", "geometry"),
        ({"wall": 0.5}, "mass_flow_kg_s", "wall"),
        ({"clock_s": 30}, "mass_flow_kg_s", "clock"),
        ({"friction": 3.0}, "loss_w_m", "friction"),
    ],
)
def test_the_budget_names_its_largest_term(stated, number, term):
    run = simulate()
    outcome = run.measure(run.pipe(tolerances=Tolerances(**{"pair_k": 0.0} | stated)))
    assert outcome.numbers[number].largest_term == term
    assert all(estimate.u95 > 0 for estimate in outcome.numbers.values())


def test_correlated_noise_widens_the_interval():
    run = simulate()
    covered = []
    for seed in range(30):
        white = np.random.default_rng(seed).normal(0, 0.02 / np.sqrt(40), len(SIX_HOURS) + 39)
        outlet = series(run.read["t_out"] + np.convolve(white, np.ones(40), "valid"))
        u = run.measure(outlet=outlet).numbers["u_w_mk"]
        covered.append(abs(u.value - run.truth.u_w_mk) < u.budget["noise"])
    assert np.mean(covered) >= 0.85
