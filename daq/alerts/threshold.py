"""One limit on one number."""

from dataclasses import dataclass

from daq.records import Record
from daq.site.tables import AlertRule
from daq.text import iso_time, to_ns, with_interval


@dataclass
class ThresholdState:
    """`since_ns` is when the limit was first passed, while the alert waits out `for_s`."""

    raised: bool = False
    since_ns: int | None = None


def observe(
    name: str,
    rule: AlertRule,
    state: ThresholdState,
    time_ns: int,
    value: float | None,
    u95: float | None = None,
) -> Record | None:
    """Update `state`; return the alert if it changed. No value is no news, good or bad."""
    if value is None:
        state.since_ns = None
        return None
    if rule.above is not None and value > rule.above:
        side, limit = "above", rule.above
    elif rule.below is not None and value < rule.below:
        side, limit = "below", rule.below
    else:
        side, limit = "", None

    if limit is None:
        state.since_ns = None
    elif state.since_ns is None or state.since_ns > time_ns:
        state.since_ns = time_ns
    held = state.since_ns is not None and time_ns - state.since_ns >= to_ns(rule.for_s)
    raised = limit is not None and (held or state.raised)
    if raised == state.raised:
        return None
    state.raised = raised

    shown = f"{value:.6g}" if u95 is None else with_interval(value, u95)
    if limit is None:
        message = f"{rule.watch} is {shown}, within its limit again."
    else:
        message = f"{rule.watch} is {shown}, {side} its limit of {limit:g}."
        if u95 is not None and abs(value - limit) < u95:
            message += " The limit lies inside the 95 % interval, so this is not certain."
    known = {"value": value, "value_u95": u95, "above": rule.above, "below": rule.below}
    return {
        "name": name,
        "state": "raised" if raised else "cleared",
        "time": iso_time(time_ns),
        "watch": rule.watch,
        **{key: number for key, number in known.items() if number is not None},
        "message": message,
    }
