"""The wear of a lining in service, added up from window to window."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from processors.lining.burn_off import Lining, air_stream
from processors.lining.life import STATIONS, flags_of, life_s, rates_m_s, stations_m
from processors.outcome import NoAnswerError, Outcome, flags_for
from processors.series import Floats, Series
from processors.uncertainty import Estimate

Readings = tuple[Series, Series, Series | None]

_LONE_WINDOWS = 10
_FASTEST_KG_M2S = 360.0
_HOTTEST_C = 3400.0
_LEAST_COVER = 0.9
_STATION_FIELDS = tuple(f"wear_{n + 1}_mm" for n in range(STATIONS))


@dataclass(frozen=True)
class Service:
    """Under `onset_c` nothing burns. `worn_m` was gone before the first reading."""

    lining: Lining
    allowed_m: float
    worn_m: float = 0.0
    gas_c: float = 20.0
    onset_c: float = 700.0
    warn_share: float = 0.8


def _reach_s(series: Series, span_s: float, window_s: float) -> float:
    """How far from a reading its value still holds. A lone one may be a slow logger's."""
    return 1.5 * series.interval_s if len(series) > 1 else min(span_s, _LONE_WINDOWS * window_s)


def _slices(readings: Readings, span_s: float, window_s: float) -> Iterator[tuple[float, ...]]:
    """Each stretch between two readings: its length and its three values, NaN if none is near."""
    read = [(s, _reach_s(s, span_s, window_s)) for s in readings if s]
    marks = [s.time_s + shift_s for s, reach_s in read for shift_s in (-reach_s, 0.0, reach_s)]
    edges_s = np.unique(np.clip(np.concatenate([[0.0, span_s], *marks]), 0.0, span_s))
    time_s = (edges_s[1:] + edges_s[:-1]) / 2

    def at(series: Series | None) -> Floats:
        if not series:
            return np.full(len(time_s), 0.0 if series is None else np.nan)
        after = np.clip(np.searchsorted(series.time_s, time_s), 0, len(series) - 1)
        to_next_s, to_last_s = (np.abs(series.time_s[n] - time_s) for n in (after, after - 1))
        nearest = series.value[np.where(to_next_s < to_last_s, after, after - 1)]
        is_near = np.minimum(to_next_s, to_last_s) <= _reach_s(series, span_s, window_s)
        return np.where(is_near, nearest, np.nan)

    return zip(
        np.diff(edges_s).tolist(), *(at(series).tolist() for series in readings), strict=True
    )


def add_wear(
    service: Service,
    before: Mapping[str, Estimate],
    span_s: float,
    window_s: float,
    readings: Readings,
) -> Outcome:
    """`before` holds the last window's numbers; `readings` the wall's C and the two flows' kg/s.

    Unread time adds no wear. It widens the interval by what the last known rate would burn, or
    the fastest tested stream if the wall is known to be hot.
    """
    lining, x_m = service.lining, stations_m(service.lining)
    if not (before or readings[0]):
        raise NoAnswerError("no-data", "The wall has no good reading. Check its sensor and line.")
    flags: dict[str, None] = {}

    @cache
    def rates(wall_c: float, flux: float, curtain: float) -> tuple[Floats, Floats]:
        stream = air_stream(flux, curtain, service.gas_c, wall_c)
        flags.update(dict.fromkeys(flags_of(lining, stream, wall_c)))
        return rates_m_s(lining, stream, wall_c, x_m)

    start = [before.get(field, Estimate(1e3 * service.worn_m)) for field in _STATION_FIELDS]
    wear_m, wear_u95_m = np.array([(each.value, each.u95) for each in start]).T / 1e3
    rate, rate_u95 = idle = tuple(np.zeros((2, STATIONS)))
    fastest_m_s = before.get("last_rate_mm_h", Estimate(0.0)).value / 3.6e6
    is_read, unread_s, dark_s = False, 0.0, 0.0
    for slice_s, wall_c, gas_kg_s, curtain_kg_s in _slices(readings, span_s, window_s):
        if wall_c < service.onset_c or gas_kg_s <= 0:
            is_read, (rate, rate_u95) = True, idle
        elif not wall_c < _HOTTEST_C:
            unread_s, dark_s = unread_s + slice_s, dark_s + slice_s
        elif not np.isfinite(gas_kg_s + curtain_kg_s):
            flux = gas_kg_s / lining.bore_m2 if np.isfinite(gas_kg_s) else _FASTEST_KG_M2S
            unread_s, wear_u95_m = (
                unread_s + slice_s,
                wear_u95_m + rates(wall_c, flux, 0.0)[0] * slice_s,
            )
        else:
            curtain = max(curtain_kg_s, 0.0) / lining.slot_m2 if lining.slot_m else 0.0
            is_read, (rate, rate_u95) = True, rates(wall_c, gas_kg_s / lining.bore_m2, curtain)
            wear_m, wear_u95_m = wear_m + rate * slice_s, wear_u95_m + rate_u95 * slice_s
            fastest_m_s = max(fastest_m_s, float(rate.max()))
    wear_u95_m += min(dark_s * fastest_m_s, service.allowed_m)

    def estimate(value: float, u95: float, scale: float) -> Estimate:
        return Estimate(scale * float(value), {"model": scale * float(u95)})

    worst, quickest = int(np.argmax(wear_m)), int(np.argmax(rate))
    numbers = {
        "wear_mm": estimate(wear_m[worst], wear_u95_m[worst], 1e3),
        "worn_percent": estimate(wear_m[worst], wear_u95_m[worst], 100 / service.allowed_m),
    }
    if is_read:
        numbers["last_rate_mm_h"] = estimate(rate[quickest], rate_u95[quickest], 3.6e6)
    elif "last_rate_mm_h" in before:
        numbers["last_rate_mm_h"] = before["last_rate_mm_h"]
    if left := life_s(service.allowed_m - wear_m, wear_u95_m, rate, rate_u95):
        numbers["time_left_h"] = left.times(1 / 3600)
    numbers |= {
        f: estimate(m, u, 1e3) for f, m, u in zip(_STATION_FIELDS, wear_m, wear_u95_m, strict=True)
    }
    is_worn = bool(wear_m[worst] >= service.warn_share * service.allowed_m)
    wear, allowed_mm = numbers["wear_mm"], 1e3 * service.allowed_m
    remark = f"It has lost {wear.value:.3g} ± {wear.u95:.2g} mm of the {allowed_mm:g} allowed."
    own = flags_for(worn=is_worn, gaps=unread_s > (1 - _LEAST_COVER) * window_s)
    return Outcome(numbers, (*own, *flags), remark=remark if is_worn else "")
