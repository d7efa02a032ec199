"""The site's own heat-transfer coefficient, from the patches that have both readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from processors.casing.correlations import radiative_w_m2
from processors.casing.description import Patch
from processors.series import Floats
from processors.statistics import robust_sigma, student_t95

LEAST_PAIRS = 3
_LEAST_DT_K = 3.0  # under this, flux / dt is mostly the thermometers' error
_LEAST_SCATTER = 0.03  # of a meter, as a share
_CORE_SIGMAS = 3.0
_WIDEST_U95 = 0.25  # a fit less sure than this is worth less than a correlation


@dataclass(frozen=True)
class Alpha:
    """`scatter_u95` is one patch's departure from the mean."""

    w_m2k: float
    mean_u95: float
    scatter_u95: float
    range_k: tuple[float, float]
    draughts: tuple[str, ...]
    neighbours: tuple[str, ...]


def departures(values: Floats) -> Floats:
    """+1 or -1 for each value that fails Student's criterion, and 0 for the others.

    |x - mean| > t s sqrt(1 + 1/n), with t at 5 % for all the values together. The mean and s
    are those of the core within three robust deviations, so that outliers cannot hide each other.

    >>> departures(np.array([12.0, 11.6, 12.3, 19.0, 12.1, 11.9, 7.0]))
    array([ 0.,  0.,  0.,  1.,  0.,  0., -1.])
    """
    middle = float(np.median(values))
    least = _LEAST_SCATTER * abs(middle)
    core = values[
        np.abs(values - middle) <= _CORE_SIGMAS * max(robust_sigma(values - middle), least)
    ]
    factor = float(special.stdtrit(len(core) - 1, 1 - 0.025 / len(values)))
    limit = factor * max(float(core.std(ddof=1)), least) * math.sqrt(1 + 1 / len(core))
    off = values - core.mean()
    return np.where(np.abs(off) > limit, np.sign(off), 0.0)


def fit_alpha(patches: Sequence[Patch], emissivity: float) -> Alpha | None:
    """alpha = the mean of flux / dt, in W/(m2 K), over the patches that pass the screening.

    A draught raises a patch's alpha, and a hot neighbour lowers it. So does its own temperature,
    a little: a patch is named only if it also departs once that is allowed for.
    It needs three patches of 3 K or more that agree. Source: the Kyiv study.

    >>> read = [(20, 240), (15, 183), (25, 295), (18, 216), (12, 300)]
    >>> alpha = fit_alpha([Patch(f"p{q}", "top", 1.0, dt, 20.0, q) for dt, q in read], 0.8)
    >>> round(alpha.w_m2k, 2), alpha.draughts
    (12.0, ('p300',))
    """
    pairs = [
        (p.name, p.dt_k, p.flux_w_m2, radiative_w_m2(p.dt_k, p.air_c, emissivity))
        for p in patches
        if p.dt_k is not None and p.flux_w_m2 is not None and p.dt_k >= _LEAST_DT_K
    ]
    if len(pairs) < LEAST_PAIRS:
        return None
    dt_k, flux, still = np.array([pair[1:] for pair in pairs], dtype=float).T
    plain, allowed = departures(flux / dt_k), departures(flux / still)
    kept = (flux / dt_k)[plain == 0]
    scatter = student_t95(len(kept) - 1) * float(kept.std(ddof=1))

    def named(sign: int) -> tuple[str, ...]:
        return tuple(pairs[n][0] for n in np.flatnonzero((plain == sign) & (allowed == sign)))

    span_k = float(dt_k[plain == 0].min()), float(dt_k[plain == 0].max())
    mean_u95 = scatter / math.sqrt(len(kept))
    if mean_u95 > _WIDEST_U95 * kept.mean():
        return None
    return Alpha(float(kept.mean()), mean_u95, scatter, span_k, named(1), named(-1))
