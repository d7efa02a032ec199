"""Two flows that should keep their ratio: a meter and the wave, or the water out and back."""

import math
from dataclasses import dataclass

from daq.alerts.board import Board, Finding, ResultAt
from daq.alerts.history import judge, random_sigma
from daq.records import Result

_WINDOWS = 2
_LEAST_CHANGE = 0.025


def _is_wave_timed(result: Result) -> bool:
    return "wave_delay_s" in result.values and "poor-fit" not in result.flags


@dataclass(frozen=True)
class MeterWatch:
    name: str
    pipe: str
    meter: str
    settings: str

    def on_result(self, board: Board, result: Result) -> None:
        if not _is_wave_timed(result) or "metered_to_wave" not in result.values:
            return
        ratio, flow = result.numbers["metered_to_wave"].value, result.numbers["mass_flow_kg_s"]
        row = [ratio, abs(ratio * random_sigma(flow) / flow.value)]
        verdict = judge(board.state(self.name), self.settings, row, _WINDOWS, _LEAST_CHANGE)
        if verdict and verdict.is_back:
            board.clear(self.name, result.end_ns, f"The {self.meter} agrees with the wave again.")
        elif verdict and verdict.sign:
            share, _ = verdict.change
            finding = Finding(
                f"The {self.meter} reads {verdict.size} "
                f"{'higher' if share > 0 else 'lower'} than it did, against the wave flow of pipe "
                f"{self.pipe}.",
                verdict.sureness,
                "Check it for fouling and wear, its impulse lines and zero, and both ends' clocks.",
            )
            board.raise_(self.name, result.end_ns, finding, **verdict.details)


@dataclass(frozen=True)
class WaterWatch:
    """The water that passes pipe `upstream` should all pass `downstream`, or a steady share."""

    name: str
    upstream: str
    downstream: str
    settings: str

    def on_result(self, board: Board, result: Result, result_at: ResultAt) -> None:
        state = board.state(self.name)
        first, second = (
            result_at(("pipe", n), result.end_ns) for n in (self.upstream, self.downstream)
        )
        if state.get("end_ns") == result.end_ns or not first or not second:
            return
        if not (_is_wave_timed(first) and _is_wave_timed(second)):
            return
        state["end_ns"] = result.end_ns
        sent, arrived = first.numbers["mass_flow_kg_s"], second.numbers["mass_flow_kg_s"]
        ratio = arrived.value / sent.value
        sigma = abs(ratio) * math.hypot(
            *(random_sigma(flow) / flow.value for flow in (sent, arrived))
        )
        verdict = judge(state, self.settings, [ratio, sigma], _WINDOWS, _LEAST_CHANGE)
        between = f"between pipes {self.upstream} and {self.downstream}"
        if verdict and verdict.is_back:
            board.clear(self.name, result.end_ns, f"No water is missing {between} any more.")
        elif verdict and verdict.sign < 0:
            share, _ = verdict.change
            finding = Finding(
                f"Water is being lost {between}: {verdict.size} of "
                f"the flow, about {abs(share * sent.value):.2g} kg/s.",
                verdict.sureness,
                "Check the make-up water and any new connection, then look for a leak.",
                "critical",
            )
            board.raise_(self.name, result.end_ns, finding, **verdict.details)
