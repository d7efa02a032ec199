"""The simulator against solutions by hand."""

import math

import numpy as np
import pytest

from tests.support.pipes import simulate


def test_steady_loss_is_that_of_a_cylinder():
    run = simulate(wave_k=0, noise_k=0)
    u_w_mk = 1 / (math.log(439.9 / 323.9) / (2 * math.pi * 0.03) + 1 / (25 * math.pi * 0.4399))
    assert run.truth.u_w_mk == pytest.approx(u_w_mk, rel=1e-3)
    friction_k = 0.0160 * (900 / 0.3127) * 1.008**2 / 2 / 4198 * (1 - 6.7e-4 * 358)
    expected_k = u_w_mk * 76.9 * 900 / (75 * 4198) - friction_k
    assert run.read["t_in"] - run.read["t_out"] == pytest.approx(expected_k, rel=3e-3)


def test_a_slow_wave_is_late_by_the_steel():
    run = simulate(noise_k=0, wave_periods_s=(4000, 9000), insulation_j_m3k=1.0)
    travel_s = 969.3 * math.pi / 4 * 0.3127**2 * 900 / 75
    steel_share = 3.77e6 * (323.9**2 - 312.7**2) / (969.3 * 4198 * 312.7**2)
    later = slice(200, None)

    def mismatch(delay_s):
        return np.std(run.read["t_out"][later] - run.series("t_in").at(run.time_s[later] - delay_s))

    best_s = min(np.arange(850, 1050, 0.25), key=mismatch)
    assert best_s == pytest.approx(travel_s * (1 + steel_share), abs=1.0)


def test_a_seed_repeats():
    assert np.array_equal(simulate(seed=3).read["t_out"], simulate(seed=3).read["t_out"])
    assert not np.array_equal(simulate(seed=3).read["t_out"], simulate(seed=4).read["t_out"])
