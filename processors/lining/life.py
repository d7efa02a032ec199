"""Burn-off along a channel with its interval, and the curtain that a wanted life needs."""

from dataclasses import replace

import numpy as np

from processors.lining.burn_off import LEAST_SHEAR, Lining, Stream, is_tested, recession_m_s
from processors.outcome import NoAnswerError, flags_for
from processors.series import Floats
from processors.uncertainty import Estimate

STATIONS = 10
_MODEL_U95, _UNTESTED_U95 = 0.25, 0.5
_DIFFUSION_C = 1500.0
_MOST_SPEED_RATIO = 3.0


def stations_m(lining: Lining) -> Floats:
    """Each tenth of the length. At the inlet's very edge the formula has no finite value."""
    return lining.length_m * np.arange(1, STATIONS + 1, dtype=float) / STATIONS


def rates_m_s(lining: Lining, stream: Stream, wall_c: float, x_m: Floats) -> tuple[Floats, Floats]:
    """`recession_m_s`, and its 95 % half-width: the model's and the curtain's, in quadrature.

    The source states no accuracy: 25 % is assumed, and 50 % outside its tests. Under 1500 C the
    chemistry may be what limits, so the rate is only an upper limit. A curtain adds the effect
    of a shielded length half as long.

    >>> from processors.lining.burn_off import air_stream
    >>> tested = Lining(bore_m=0.04, length_m=0.19, density_kg_m3=1925)
    >>> rate, u95 = rates_m_s(tested, air_stream(155, 0, 20, 1800), 1800, np.array([0.1]))
    >>> u95 / rate
    array([0.25])
    """
    rate = recession_m_s(lining, stream, x_m)
    share = _MODEL_U95 if is_tested(lining, stream, wall_c) else _UNTESTED_U95
    spread = (2 * lining.spread[0], 2 * lining.spread[1])
    shorter = recession_m_s(replace(lining, spread=spread), stream, x_m)
    return rate, np.hypot((1.0 if wall_c < _DIFFUSION_C else share) * rate, shorter - rate)


def flags_of(lining: Lining, stream: Stream, wall_c: float) -> tuple[str, ...]:
    return flags_for(
        outside_tested=not is_tested(lining, stream, wall_c),
        upper_limit=wall_c < _DIFFUSION_C,
        curtain_at_stream_speed=stream.shear < LEAST_SHEAR,
    )


def life_s(left_m: Floats, left_u95_m: Floats, rate: Floats, rate_u95: Floats) -> Estimate | None:
    """min(left / rate), for rates that stay as they are, in m/s. None if nothing burns.

    >>> life_s(np.array([6.0, 4.0]), np.zeros(2), np.array([2.0, 1.0]), np.zeros(2)).value
    3.0
    """
    if not rate.any():
        return None
    at = int(np.argmin(np.where(rate > 0, left_m / np.where(rate > 0, rate, 1.0), np.inf)))
    time_s = max(float(left_m[at] / rate[at]), 0.0)
    # The same model errs in both, so the two add.
    return Estimate(time_s, {"model": float((left_u95_m[at] + time_s * rate_u95[at]) / rate[at])})


def curtain_for_life(
    lining: Lining, stream: Stream, wall_c: float, x_m: Floats, allowed_m: float, wanted_s: float
) -> tuple[Estimate, bool]:
    """The least curtain, in kg/(m2 s) of slot, at which no place loses `allowed_m` too soon.

    Its interval reaches to the curtain that the highest likely rate would need. The second
    answer says whether there is such a curtain. It is `rates_m_s`, solved by a scan of curtains
    up to three times the stream's flux. One of 50 gives 0.00837 mm/s here:

    >>> lining, stream = Lining(0.04, 0.19, 1925, 0.0018), Stream(155, 0, 8, 1.81e-5, 6.3e-5)
    >>> round(curtain_for_life(lining, stream, 1800, np.array([0.1]), 0.837e-3, 100)[0].value)
    50
    """
    tried = stream.flux_kg_m2s * np.linspace(0, _MOST_SPEED_RATIO, 3001)
    each = (
        rates_m_s(lining, replace(stream, curtain_kg_m2s=c), wall_c, x_m) for c in tried.tolist()
    )
    likely, highest = np.array([(rate.max(), (rate + u95).max()) for rate, u95 in each]).T
    enough = np.flatnonzero(likely * wanted_s <= allowed_m)
    if not len(enough):
        raise NoAnswerError(
            "out-of-range",
            "No curtain from this slot gives that life: the best gives "
            f"{allowed_m / likely.min():.0f} s. Widen the slot, or shorten the channel.",
        )
    safe = np.flatnonzero(highest * wanted_s <= allowed_m)
    needed = float(tried[enough[0]])
    u95 = float(tried[safe[0]]) - needed if len(safe) else needed
    return Estimate(needed, {"model": u95}), bool(len(safe))
