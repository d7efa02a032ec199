"""The wear of a lining in service, added up from window to window."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processors.lining.burn_off import Lining, air_stream
from processors.lining.life import STATIONS, flags_of, life_s, rates_m_s, stations_m
from processors.outcome import Outcome, flags_for
from processors.series import Floats, Series
from processors.uncertainty import Estimate

_SLICES = 120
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


def _at(series: Series | None, time_s: Floats, interval_s: float) -> Floats:
    """NaN where the channel has no reading near."""
    if series is None:
        return np.zeros_like(time_s)
    if not series:
        return np.full_like(time_s, np.nan)
    after = np.clip(np.searchsorted(series.time_s, time_s), 0, len(series) - 1)
    away_s = np.minimum(abs(series.time_s[after] - time_s), abs(series.time_s[after - 1] - time_s))
    reach_s = 2 * (series.interval_s if len(series) > 1 else interval_s)
    return np.where(away_s <= reach_s, series.at(time_s), np.nan)


def add_wear(
    service: Service,
    before: Mapping[str, Estimate],
    span_s: float,
    window_s: float,
    readings: tuple[Series, Series, Series | None],
) -> Outcome:
    """`before` holds the last window's numbers; `readings` the wall's C and the two flows' kg/s.

    Unread time adds no wear. It widens the interval by what the last known rate would burn.
    """
    lining, x_m = service.lining, stations_m(service.lining)
    start = [before.get(field, Estimate(1e3 * service.worn_m)) for field in _STATION_FIELDS]
    wear_m, wear_u95_m = np.array([(each.value, each.u95) for each in start]).T / 1e3
    rate, rate_u95 = np.zeros((2, STATIONS))
    fastest_m_s = before.get("last_rate_mm_h", Estimate(0.0)).value / 3.6e6
    # Only the end of a long outage holds readings.
    read_s = min(span_s, 2 * window_s)
    slice_s, unread_s = read_s / _SLICES, span_s - read_s
    time_s = unread_s + (np.arange(_SLICES) + 0.5) * slice_s
    flags: dict[str, None] = {}
    is_read = False
    for wall_c, gas_kg_s, curtain_kg_s in zip(
        *(_at(s, time_s, window_s / 2).tolist() for s in readings), strict=True
    ):
        is_idle = wall_c < service.onset_c or gas_kg_s <= 0
        if not is_idle and not (wall_c < _HOTTEST_C and np.isfinite(gas_kg_s + curtain_kg_s)):
            unread_s += slice_s
            continue
        is_read, rate, rate_u95 = True, np.zeros(STATIONS), np.zeros(STATIONS)
        if not is_idle:
            curtain = max(curtain_kg_s, 0.0) / lining.slot_m2 if lining.slot_m else 0.0
            stream = air_stream(gas_kg_s / lining.bore_m2, curtain, service.gas_c, wall_c)
            rate, rate_u95 = rates_m_s(lining, stream, wall_c, x_m)
            flags |= dict.fromkeys(flags_of(lining, stream, wall_c))
            wear_m, wear_u95_m = wear_m + rate * slice_s, wear_u95_m + rate_u95 * slice_s
            fastest_m_s = max(fastest_m_s, float(rate.max()))
    wear_u95_m += min(unread_s * fastest_m_s, service.allowed_m)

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
