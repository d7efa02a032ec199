import numpy as np
import pytest

from simulators.plant import Plant
from simulators.scenario import Scenario, ScenarioError

PIPE = {"length_m": 900, "bore_mm": 210, "wall_mm": 4.5, "insulation_mm": 48, "flow_kg_s": 28}
QUIET = {"wave_k": 0, "noise_k": 0}


def before_and_after(kind, target, **keys):
    scenario = {
        "pipes": {"p": PIPE | QUIET},
        "orifices": {"o": {"pipe": "p", "bore_mm": 110, "noise": 0}},
        "boilers": {"b": {"flux_noise": 0}},
        "faults": [{"kind": kind, "target": target, "at_s": 1000, **keys}],
    }
    read = Plant(Scenario.model_validate(scenario)).read(np.array([500.0, 30_000.0]))
    return read | {"drop": read["p_t_in"] - read["p_t_out"]}


@pytest.mark.parametrize(
    ("kind", "target", "keys", "signal", "ratio", "within"),
    [
        ("wet-insulation", "p", {"size": 1.0}, "drop", 2, 0.1),
        ("leak", "p", {"size": 0.1}, "p_flow", 0.9, 0.002),
        ("fouled-orifice", "o", {"size": 0.1}, "o_dp", 1.21, 1e-3),
        ("hot-patch", "b_top-3", {"size": 1.0}, "b_top-3_flux", 1.9, 0.05),
        ("hot-patch", "b_top-3", {"size": 1.0}, "b_top-4_flux", 1, 1e-9),
        ("drift", "p_t_in", {"size": 17.0, "ramp_s": 58_000}, "p_t_in", 1.1, 1e-6),
        ("leak", "p", {"until_s": 2000}, "p_flow", 1, 1e-9),
    ],
)
def test_a_fault_acts_from_its_time_on(kind, target, keys, signal, ratio, within):
    before, after = before_and_after(kind, target, **keys)[signal]
    assert after / before == pytest.approx(ratio, rel=within)


@pytest.mark.parametrize(
    ("pipe", "bore_mm", "said"), [("q", 110, "no pipe 'q'"), ("p", 210, "bore_mm: .* 210 mm")]
)
def test_an_orifice_that_cannot_be_fitted_is_explained(pipe, bore_mm, said):
    scenario = {"pipes": {"p": PIPE}, "orifices": {"o": {"pipe": pipe, "bore_mm": bore_mm}}}
    with pytest.raises(ScenarioError, match=said):
        Plant(Scenario.model_validate(scenario))
