"""Each quick calculation of the `wall` fit, against the plain one that it stands for."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.interpolate import BSpline

from processors.pipe import drift, least_squares, transport
from processors.series import Series, median
from processors.spikes import find_spikes
from processors.statistics import correlation_length, huber_weights, quantiles, robust_sigma
from tests.support.pipes import SIZES, simulate


@pytest.mark.parametrize("count", [1, 2, 7, 500])
def test_median_and_quantiles(count):
    values = np.random.default_rng(count).normal(size=count)
    assert median(values) == np.median(values)
    shares = (0, 0.1, 0.96, 1)
    assert quantiles(values, *shares) == pytest.approx(np.quantile(values, shares))
    assert np.isnan(median(np.append(values, np.nan)))


@pytest.mark.parametrize("least_sigma", [0.1, 0.99, 1.01, 5.0])
def test_huber_weights(least_sigma):
    residual = np.random.default_rng(0).standard_t(3, 400)
    residual /= robust_sigma(residual)
    expected = np.minimum(2 * max(least_sigma, 1) / np.abs(residual), 1)
    assert huber_weights(residual, least_sigma) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "width"), [(9, 2), (100, 30), (2000, 5), (2000, 300)])
def test_correlation_length(count, width):
    residual = ndimage.uniform_filter1d(np.random.default_rng(0).normal(size=count), width)
    centred = residual - residual.mean()
    covariance = np.correlate(centred, centred, "full")[count - 1 :][: count // 4]
    positive = covariance[np.logical_and.accumulate(covariance > 0)]
    assert correlation_length(residual) == pytest.approx(2 * positive.sum() / positive[0] - 1)


@pytest.mark.parametrize("count", [12, 40, 600])
def test_spikes(count):
    rng = np.random.default_rng(count)
    for _ in range(100):
        jumps, spikes = rng.normal(0, 3, (2, count)) * (rng.random((2, count)) < [[0.03], [0.1]])
        values = np.cumsum(jumps) + spikes + rng.normal(0, 0.05, count)
        level = ndimage.median_filter(values, size=7, mode="mirror")
        change = np.abs(np.diff(values, append=values[-2]))
        pace = ndimage.median_filter(change, size=11, mode="mirror")
        pace[:3] = np.maximum(pace[:3], np.median(change[1:4]))
        pace[-3:] = np.maximum(pace[-3:], np.median(change[-5:-2]))
        expected = np.abs(values - level) > 6 * np.maximum(pace, 1.5 * 0.05)
        assert np.array_equal(find_spikes(values, 0.05), expected)


def test_a_record_with_no_gap_covers_its_span():
    record = Series(np.arange(10.0), np.zeros(10))
    time_s = np.array([-0.1, 0, 4.5, 8.9, 9, 9.1])
    assert np.array_equal(record.covers(time_s), np.isfinite(record.spacing_at(time_s)))


def test_the_drift_basis_on_readings_with_a_gap_and_a_burst():
    rng = np.random.default_rng(0)
    stretches = [(0, 400, 300), (700, 1000, 200), (800, 810, 400)]
    time_s = np.sort(np.concatenate([rng.uniform(*stretch) for stretch in stretches]))
    spline = drift.Drift(time_s, 100.0)
    spans = spline.size - 3

    def splines(position):
        return BSpline.design_matrix(position, np.arange(-3.0, spans + 4), 3).toarray()

    basis = splines((time_s - time_s[0]) / np.ptp(time_s) * spans)
    basis -= splines(np.linspace(0, spans, 200)).mean(axis=0)
    coefficients, rows = rng.normal(size=spline.size), rng.random((3, len(time_s)))
    assert np.allclose(spline.at_readings(coefficients), basis @ coefficients)
    assert np.allclose(spline.project(rows), rows @ basis)
    assert np.allclose(spline.gram(rows[0]), basis.T * rows[0] @ basis)


def test_the_evidence_for_drift_that_the_readings_fix_only_in_part():
    rng = np.random.default_rng(0)
    jacobians = rng.normal(size=(3, 8, 20))
    grams, pulls = jacobians.mT @ jacobians, rng.normal(size=8) @ jacobians
    ratios = np.geomspace(1e-3, 1e3, 5)
    explained, log_volume = drift._evidence(grams, pulls, ratios)
    for n, m in np.ndindex(explained.shape):
        matrix = np.eye(20) + ratios[m] * grams[n]
        expected = ratios[m] * pulls[n] @ np.linalg.solve(matrix, pulls[n])
        assert explained[n, m] == pytest.approx(expected)
        assert log_volume[n, m] == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize("wander", [0.0, 0.05])
@pytest.mark.parametrize("size", SIZES)
def test_the_steps_left_out_move_nothing_that_the_noise_would_not(monkeypatch, size, wander):
    run = simulate(size, flow_wander=wander)
    quick = run.measure().numbers
    monkeypatch.setattr(transport, "_MOST_MOVE", 0.0)
    monkeypatch.setattr(least_squares, "_STALE_PENALTY", -1.0)
    monkeypatch.setattr(least_squares, "_SETTLED", 1e-4)
    monkeypatch.setattr(least_squares, "_ROUGHLY_SETTLED", 1e-4)
    thorough = run.measure().numbers
    for name in ("mass_flow_kg_s", "drop_k"):
        noise = thorough[name].budget["noise"]
        assert quick[name].value == pytest.approx(thorough[name].value, abs=0.1 * noise)
        assert quick[name].budget["noise"] == pytest.approx(noise, rel=0.05)
