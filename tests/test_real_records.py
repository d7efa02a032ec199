import numpy as np
import pytest

from tests.support.real import ENDS, analyse_whole, liege_runs

# Length, bore, assumed wall, insulation; printed drop and its tolerance; delay range in minutes.
WARSAW = {
    "run2": (1050.85, 885.44, 10.0, 100.0, 0.1004, 0.01, (7.7, 8.5)),
    "run4": (2236.26, 885.62, 10.0, 100.0, 0.2276, 0.015, (15.5, 16.5)),
    "run5": (134.80, 100.0, 4.0, 50.0, 1.2078, 0.05, (5.0, 7.0)),
}


def flow_errors(runs):
    return np.array([result["mass_flow_kg_s"] / metered - 1 for _, metered, result in runs])


def test_liege_flow_from_two_thermometers(records, tmp_path):
    runs = list(liege_runs(records, tmp_path, "wall"))
    errors = flow_errors(runs)
    assert len(errors) >= 4
    assert np.sqrt(np.mean(errors**2)) < 0.05
    assert np.abs(errors).max() < 0.10
    for _, metered, result in runs:
        assert abs(result["mass_flow_kg_s"] - metered) < result["mass_flow_kg_s_u95"]
        assert abs(result["u_w_mk"] - 0.46) < result["u_w_mk_u95"]
        assert "loss-unresolved" in result["flags"]


def test_liege_shift_reads_low_and_its_interval_says_so(records, tmp_path):
    runs = list(liege_runs(records, tmp_path, "shift"))
    errors = flow_errors(runs)
    assert -0.30 < errors.mean() < -0.20
    assert errors.max() < -0.15
    for _, metered, result in runs:
        assert abs(result["mass_flow_kg_s"] - metered) < result["mass_flow_kg_s_u95"]


@pytest.mark.parametrize("method", ["shift", "wall"])
@pytest.mark.parametrize("wall_share", [0.0, 0.7, 1.0, 1.4])  # the thesis's figure is not legible
@pytest.mark.parametrize("run", WARSAW)
def test_warsaw_gives_the_printed_drops_and_delays(records, tmp_path, run, wall_share, method):
    length_m, bore_mm, wall_mm, insulation_mm, drop_k, slack_k, (least, most) = WARSAW[run]
    pipe = ENDS | {"length_m": length_m, "bore_mm": bore_mm, "wall_mm": wall_mm * wall_share}
    pipe |= {"insulation_mm": insulation_mm, "insulation_w_mk": 0.068, "ambient_c": 8.0}
    pipe |= {"insulation_j_m3k": 250.0 * 840}
    result = analyse_whole(tmp_path, pipe, records / "warsaw" / f"{run}-supply.csv", method)
    assert result["drop_k"] == pytest.approx(drop_k, abs=slack_k)
    assert least <= result["wave_delay_s"] / 60 <= most
    assert {"gaps", "spikes", "poor-fit"} & set(result["flags"])
