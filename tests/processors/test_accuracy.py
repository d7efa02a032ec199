"""The wall method against the simulator. `make bench` does the same with more seeds."""

import numpy as np
import pytest

from tests.support.pipes import SIZES, disturbed, rms_errors


@pytest.mark.parametrize("size", SIZES)
def test_steady_flow(size):
    flow, u = rms_errors(size, range(10))
    assert flow < 0.01
    assert u < (0.04 if size == "DN900" else 0.02)


@pytest.mark.parametrize("size", SIZES)
def test_flow_wandering_by_five_percent(size):
    flow, u = rms_errors(size, range(10), flow_wander=0.05)
    assert flow < 0.015
    assert u < 0.03


def test_intervals_cover_the_truth_without_being_idle():
    trials = [disturbed(size, seed) for size in SIZES for seed in range(50)]
    covered, flow_u95 = zip(*trials, strict=True)
    for share in np.mean(covered, axis=0):
        assert 0.90 <= share <= 0.99
    assert max(flow_u95) < 0.05
