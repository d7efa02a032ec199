"""Time the `wall` fit beside a plain NumPy scan of the same window. The target is a ratio of 2."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time

import numpy as np

from processors.pipe.measure import PipeReadings, measure_pipe
from tests.support.pipes import SIZES, series, simulate

SEEDS, ROUNDS = range(20), 5
FLOWS = {"steady": 0.0, "wandering": 0.05}
TITLES = ("pipe", "flow", "fit, ms", "scan, ms", "ratio", "slowest window's ratio")


def scan(t_in, t_out):
    """The mean absolute difference at each whole-sample shift, over a third of the window."""
    n = len(t_in)
    return [np.abs(t_in[: n - k] - t_out[k:]).mean() for k in range(n // 3)]


def cpu_ms(function, *arguments):
    start_s = time.process_time()
    function(*arguments)
    return 1e3 * (time.process_time() - start_s)


def side_by_side(run):
    # New series each time, since a series remembers what was worked out from it.
    readings = PipeReadings(run.series("t_in"), run.series("t_out"), series(run.true.ambient_c))
    fit_ms = cpu_ms(measure_pipe, run.pipe(), readings, "wall")
    return fit_ms, cpu_ms(scan, run.read["t_in"], run.read["t_out"])


def row(size, flow):
    runs = [simulate(size, seed, flow_wander=FLOWS[flow]) for seed in SEEDS]
    rounds = [[side_by_side(run) for run in runs] for _ in range(ROUNDS)]
    fit_ms, scan_ms = np.median(rounds, axis=0).T
    figures = fit_ms.mean(), scan_ms.mean(), fit_ms.sum() / scan_ms.sum(), max(fit_ms / scan_ms)
    return [size, flow, *(f"{figure:.2f}" for figure in figures)]


def main():
    rows = [row(size, flow) for size in SIZES for flow in FLOWS]
    for cells in [TITLES, ["---"] * len(TITLES), *rows]:
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
