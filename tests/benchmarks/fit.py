"""Time the `wall` fit beside a plain NumPy scan of the same window. The target is a ratio of 2.

Nothing is cached for a pipe. All pipes share the drift's priors, of which there are 48 at most.
The last column has those worked out anew too, as in the first fit that a process makes.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time

import numpy as np

from processors.pipe import drift
from processors.pipe.measure import PipeReadings, measure_pipe
from tests.support.pipes import SIZES, series, simulate

SEEDS, ROUNDS = range(20), 5
FLOWS = {"steady": 0.0, "wandering": 0.05}
TITLES = ("pipe", "flow", "fit, ms", "scan, ms", "ratio", "ratio, slowest window", "ratio, cold")


def scan(t_in, t_out):
    """The mean absolute difference at each whole-sample shift, over a third of the window."""
    n = len(t_in)
    return [np.abs(t_in[: n - k] - t_out[k:]).mean() for k in range(n // 3)]


def cpu_ms(function, *arguments):
    start_s = time.process_time()
    function(*arguments)
    return 1e3 * (time.process_time() - start_s)


def fit_ms(run):
    # New series each time, since a series remembers what was worked out from it.
    readings = PipeReadings(run.series("t_in"), run.series("t_out"), series(run.true.ambient_c))
    return cpu_ms(measure_pipe, run.pipe(), readings, "wall")


def one_round(runs):
    """Each window's times. No window follows itself, so none finds its water cached."""
    warm = [(fit_ms(run), cpu_ms(scan, run.read["t_in"], run.read["t_out"])) for run in runs]
    cold = []
    for run in runs:
        drift._shape.cache_clear()
        cold.append((fit_ms(run), cpu_ms(scan, run.read["t_in"], run.read["t_out"])))
    return np.hstack([warm, cold])


def row(size, flow):
    runs = [simulate(size, seed, flow_wander=FLOWS[flow]) for seed in SEEDS]
    fit, plain, cold, cold_plain = np.median([one_round(runs) for _ in range(ROUNDS)], axis=0).T
    ratios = fit.sum() / plain.sum(), max(fit / plain), cold.sum() / cold_plain.sum()
    figures = fit.mean(), plain.mean(), *ratios
    return [size, flow, *(f"{figure:.2f}" for figure in figures)]


def main():
    rows = [row(size, flow) for size in SIZES for flow in FLOWS]
    for cells in [TITLES, ["---"] * len(TITLES), *rows]:
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
