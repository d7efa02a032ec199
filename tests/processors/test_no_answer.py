import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processors.outcome import NoAnswerError
from processors.pipe.metering import metered_flow
from tests.support.pipes import SIX_HOURS as T
from tests.support.pipes import series, simulate


def noisy(values, seed):
    return values + np.random.default_rng(seed).normal(0, 0.01, len(T))


def sine(delay_s, period_s=1800):
    return 85 + 1.5 * np.sin(2 * np.pi * (T - delay_s) / period_s)


# Each takes a sound inlet and outlet, and another pipe's outlet.
CASES = {
    "flat": ("no-wave", lambda a, b, c: (noisy(85.0, 1), noisy(84.8, 2))),
    "constant": ("no-wave", lambda a, b, c: (85.0, 84.8)),
    "linear": ("no-wave", lambda a, b, c: (noisy(80 + T / 4e3, 1), noisy(79.6 + T / 4e3, 2))),
    "standing": ("no-wave", lambda a, b, c: (8 + 70 * np.exp(-T / 2e4), 8 + 72 * np.exp(-T / 2e4))),
    "shut valve": ("no-wave", lambda a, b, c: (a, noisy(8 + 70 * np.exp(-T / 9e4), 2))),
    "unrelated": ("unrelated", lambda a, b, c: (a, c)),
    "swapped": ("reversed", lambda a, b, c: (b, a)),
    "one sensor twice": ("no-delay", lambda a, b, c: (a, noisy(a, 2))),
    "stuck outlet": ("stuck", lambda a, b, c: (a, 84.0)),
    "stuck inlet": ("stuck", lambda a, b, c: (85.0, b)),
    "stuck halfway": ("stuck", lambda a, b, c: (a, np.where(T < 10_000, b, b[1000]))),
    "periodic": ("ambiguous", lambda a, b, c: (noisy(sine(0), 1), noisy(sine(960) - 0.2, 2))),
    "warm branch": ("mixing", lambda a, b, c: (a, 0.8 * b + 0.2 * 84)),
    "cold bypass": ("mixing", lambda a, b, c: (a, 0.95 * b + 0.05 * 50)),
    "branch with waves": ("mixing", lambda a, b, c: (a, 0.75 * b + 0.25 * c)),
    "gaps": ("gaps", lambda a, b, c: (np.where(T % 3000 < 900, a, np.nan), b)),
    "silent": ("no-data", lambda a, b, c: (a, np.nan)),
    "tenths of a degree": ("out-of-range", lambda a, b, c: (10 * a, 10 * b)),
}


@pytest.mark.parametrize("method", ["wall", "shift"])
@pytest.mark.parametrize("case", CASES)
def test_each_gives_a_status_and_a_reason(case, method):
    status, spoil = CASES[case]
    for seed in range(2):
        run, other = simulate(seed=seed), simulate(seed=seed + 100)
        inlet, outlet = spoil(run.read["t_in"], run.read["t_out"], other.read["t_out"])
        with pytest.raises(NoAnswerError) as refusal:
            run.measure(
                method=method, inlet=series(inlet), outlet=series(outlet), duration_s=21_600
            )
        assert refusal.value.status == status
        assert len(refusal.value.reason.split()) > 10


def test_velocity_limits_or_a_meter_settle_a_periodic_wave():
    run = simulate()
    ends = {"inlet": series(noisy(sine(0), 1)), "outlet": series(noisy(sine(960) - 0.2, 2))}
    limited = run.measure(run.pipe(min_velocity_m_s=0.5, max_velocity_m_s=3.0), **ends)
    metered = run.measure(meter=metered_flow(series(75.0), 0.02, 21_600), **ends)
    for outcome in (limited, metered):
        assert outcome.numbers["wave_delay_s"].value == pytest.approx(960, abs=1)


@pytest.mark.parametrize(("flow_kg_s", "status"), [(-75.0, "reversed"), (0.5, "no-flow")])
def test_a_meter_that_shows_no_forward_flow(flow_kg_s, status):
    with pytest.raises(NoAnswerError) as refusal:
        simulate(wave_k=0).measure(meter=metered_flow(series(flow_kg_s), 0.02, 21_600))
    assert refusal.value.status == status


@pytest.mark.parametrize(
    ("outlet_c", "status"), [(84.0, "stuck"), (noisy(85.2, 2), "negative-loss")]
)
def test_a_meter_does_not_vouch_for_the_thermometers(outlet_c, status):
    with pytest.raises(NoAnswerError) as refusal:
        simulate(wave_k=0).measure(
            outlet=series(outlet_c), meter=metered_flow(series(75.0), 0.02, 21_600)
        )
    assert refusal.value.status == status


@pytest.mark.parametrize("seed", range(12))
def test_slow_strangers_are_not_bent_onto_each_other(seed):
    run, other = (simulate(seed=s, wave_periods_s=(5000, 20_000)) for s in (seed, seed + 99))
    with pytest.raises(NoAnswerError):
        run.measure(outlet=other.series("t_out"))


RUN = simulate()


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    readings=st.integers(0, 400),
    span_s=st.floats(0.5, 1e6),
    step_k=st.sampled_from([1e-6, 0.1, 1.0]),
)
def test_two_random_walks_get_no_number(seed, readings, span_s, step_k):
    rng = np.random.default_rng(seed)

    def walk():
        values = 60 + rng.normal(0, 0.3, readings).cumsum()
        return series((values / step_k).round() * step_k, np.sort(rng.uniform(0, span_s, readings)))

    with pytest.raises(NoAnswerError):
        RUN.measure(inlet=walk(), outlet=walk())
