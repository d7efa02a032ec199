import tomllib

import numpy as np
import pytest

from tests.support.command import heatwarden, write_log, write_site
from tests.support.pipes import pipe_table, simulate

T = np.arange(0.0, 7200, 5)


def calibrated(folder, first, second, *flags):
    noise = np.random.default_rng(0).normal(0, 0.01, (2, len(T)))
    log = write_log(folder / "bath.csv", T, a=first + noise[0], b=second + noise[1])
    return tomllib.loads(heatwarden("calibrate", log, *flags).out)


def test_the_correction_can_be_pasted(tmp_path):
    bath = 80 + 0.2 * np.sin(T / 900)
    keys = calibrated(tmp_path, bath + 0.15 + 4 * (T == 500), bath)
    assert keys["pair_offset_k"] == pytest.approx(0.15, abs=keys["pair_u95_k"])
    assert keys["pair_u95_k"] < 0.01
    run = simulate(pair_offset_k=0.15)
    site = write_site(tmp_path / "site.toml", pipes={"p": pipe_table(**keys)})
    log = write_log(tmp_path / "log.csv", run.time_s, **run.read)
    (record,) = heatwarden("analyse", site, log, "--json").records()
    assert record["u_w_mk"] == pytest.approx(run.truth.u_w_mk, rel=0.02)


def test_an_offset_that_depends_on_temperature(tmp_path):
    bath = 90 - T / 180
    first = bath + 0.1 + 0.002 * (bath - 50)
    anywhere, at_85 = (
        calibrated(tmp_path, first, bath),
        calibrated(tmp_path, first, bath, "--at-c", 85),
    )
    assert anywhere["pair_u95_k"] > 0.04
    assert at_85["pair_offset_k"] == pytest.approx(0.17, abs=at_85["pair_u95_k"])
    assert at_85["pair_u95_k"] < 0.01


def test_steps_in_a_steady_bath_do_not_average_out(tmp_path):
    log = write_log(tmp_path / "bath.csv", T, a=80.1 + 0 * T, b=np.where(T < 30, 79.9, 80.0))
    (record,) = heatwarden("calibrate", log, "--json").records()
    assert record["pair_u95_k"] > 0.07


def test_sensors_that_are_not_side_by_side(tmp_path):
    done = heatwarden("calibrate", write_log(tmp_path / "l.csv", T, a=80 + 0 * T, b=50 + 0 * T))
    assert (done.code, "same stirred water" in done.err) == (2, True)


def test_a_pipes_own_log_is_no_calibration(tmp_path):
    run = simulate()
    done = heatwarden("calibrate", write_log(tmp_path / "l.csv", run.time_s, **run.read))
    assert (done.code, "side by side" in done.err) == (2, True)


def test_plans_at_the_edges(tmp_path):
    assert planned(tmp_path, "--noise-k", 0, "--resolution-k", 0, "--pair-u95-k", 0)["feasible"]
    assert "loss_w_m" not in planned(tmp_path, "--wave-k", 0.005)
    assert "laminar" in heatwarden("plan", tmp_path / "site.toml", "--velocity-m-s", 0.001).err
    assert "in 2 days" in heatwarden("plan", tmp_path / "site.toml", "--wave-period-s", 86_400).out


def planned(folder, *flags, **pipe):
    site = write_site(folder / "site.toml", pipes={"p": pipe_table(**pipe)})
    return heatwarden("plan", site, "--flow-kg-s", 75, "--water-c", 85, "--json", *flags).records()[
        0
    ]


def test_the_plan_foretells_the_measurement(tmp_path):
    plan, numbers = planned(tmp_path), simulate().measure().numbers
    assert plan["feasible"]
    for field in ("wave_delay_s", "drop_k", "loss_w_m"):
        assert plan[field] == pytest.approx(numbers[field].value, rel=0.04)
    assert plan["loss_w_m_u95"] == pytest.approx(numbers["loss_w_m"].u95, rel=0.1)


def test_the_shortest_section_just_reaches_the_target(tmp_path):
    shortest_m = planned(tmp_path)["shortest_section_m"]
    assert shortest_m == pytest.approx(10 * 0.01 * 75 * 4198 / (0.589 * 77), rel=0.05)
    assert planned(tmp_path, length_m=1.02 * shortest_m)["feasible"]
    assert not planned(tmp_path, length_m=0.98 * shortest_m)["feasible"]


def test_noisier_sensors_need_longer(tmp_path):
    times_s = [planned(tmp_path, "--noise-k", k)["logging_time_s"] for k in (0.1, 0.2)]
    assert (times_s[1] - 893) / (times_s[0] - 893) == pytest.approx(4, rel=0.05)


def test_coarse_thermocouples_are_told_no(tmp_path):
    plan = planned(tmp_path, "--resolution-k", 0.1)
    assert not plan["feasible"]
    assert (
        "0.1 K steps, such as thermocouples on a plain module, cannot do the job" in plan["verdict"]
    )
