"""`heatwarden calibrate`."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from daq.cli.progress import tell
from daq.errors import InputError
from daq.logs.options import LogOptions
from daq.logs.reader import read_logs
from daq.text import NS_PER_S, quoted
from daq.units import UNITS
from processors.outcome import NoAnswerError
from processors.pipe.calibration import calibrate_pair
from processors.series import Series

_CELSIUS = UNITS["degC"]


def _sensor_names(paths: Sequence[Path], options: LogOptions) -> tuple[str, str]:
    if len(options.columns) == 2:
        names = list(options.columns)
    else:
        with read_logs(paths, None, options) as logs:
            names = logs.channels
    if {"t_in", "t_out"} <= {name.casefold() for name in names}:
        return "t_in", "t_out"
    if len(names) != 2:
        raise InputError(
            f"{paths[0]} has the columns {', '.join(map(quoted, names[:12]))}. "
            "Name the two sensors with --inlet and --outlet."
        )
    return names[0], names[1]


def calibrate_logs(
    paths: Sequence[Path],
    options: LogOptions,
    inlet: str | None,
    outlet: str | None,
    at_c: float | None,
    as_json: bool,
) -> None:
    if inlet is None and outlet is None:
        inlet, outlet = _sensor_names(paths, options)
    if not inlet or not outlet or inlet == outlet:
        raise InputError("Give both --inlet and --outlet, as two different columns.")
    with read_logs(paths, {inlet: _CELSIUS, outlet: _CELSIUS}, options) as logs:
        tell(*logs.summary)
        store, series = logs.store, []
        for name in (inlet, outlet):
            time_ns, values = store.between(name, store.first_ns(name), store.last_ns(name) + 1)
            values = (store.units[name] or _CELSIUS).convert(values, _CELSIUS)
            series.append(Series((time_ns - store.first_ns(inlet)) / NS_PER_S, values))
    try:
        found = calibrate_pair(series[0], series[1], at_c)
    except NoAnswerError as refusal:
        raise InputError(f"{paths[0]}: {refusal}") from None

    offset_k = round(found.offset_k.value, 4) + 0.0
    u95_k = math.ceil(max(found.offset_k.u95 * 1e4, 1)) / 1e4
    if as_json:
        numbers = {"pair_offset_k": offset_k, "pair_u95_k": u95_k}
        span = {"low_c": found.low_c, "high_c": found.high_c}
        print(
            json.dumps({"kind": "calibration", "inlet": inlet, "outlet": outlet, **numbers, **span})
        )
        return
    holds = f"for {at_c:g} C" if at_c is not None else "for that range only (see --at-c)"
    print(f"# {quoted(inlet)} minus {quoted(outlet)}, from {found.pairs:,} pairs of readings at")
    print(f"# {found.low_c:.1f} to {found.high_c:.1f} C, {holds}.")
    print(f"# Paste into the [pipes.NAME] table whose inlet is {quoted(inlet)}.")
    print(f"pair_offset_k = {offset_k:.4f}\npair_u95_k = {u95_k:.4f}")
