"""`heatwarden demo`: the real service, polling a simulated section."""

import asyncio
import math
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from daq.cli.paths import DEMO_SCENARIO, DEMO_SITE
from daq.cli.service import Service
from daq.cli.tables import shown, wrapped
from daq.cli.tasks import Repeater, stop_on_signals, wait_for
from daq.journal.lock import own_directory
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.records import OK, Reading, Result
from daq.site.loading import load_site
from daq.site.model import Site
from daq.site.tables import Web
from daq.site.toml_file import load_toml
from daq.text import NS_PER_S, duration, iso_time, to_ns
from simulators import plain
from simulators.plant import Plant
from simulators.scenario import Scenario

_ROW = "{:<10}{:<8}{:<14}{:<8}{:<14}{:<8}{:<16}{}"


def run_demo(port: int | None, duration_s: float | None, data_dir: Path | None) -> None:
    site = load_site(DEMO_SITE).model_copy(update={"web": Web(port=port) if port else None})
    with ExitStack() as stack:
        folder = data_dir or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(own_directory(folder))
        asyncio.run(_run(site, folder, duration_s))


def _write_history(journal: Journal, site: Site, plant: Plant, from_s: float) -> None:
    """Fill the journal up to now, after whatever an earlier demo left in it."""
    interval_s = min(device.interval_s for device in site.devices.values())
    channel = next(iter(site.channels))
    known_ns = journal.between(channel, to_ns(from_s), time.time_ns())[0]
    if len(known_ns):
        from_s = math.floor(known_ns[-1] / NS_PER_S) + interval_s
    time_s = np.arange(from_s, time.time(), interval_s)
    if len(time_s):
        values = plant.read(time_s)
        journal.append_readings(
            [
                Reading(name, to_ns(instant_s), value)
                for name in site.channels
                for instant_s, value in zip(time_s.tolist(), values[name].tolist(), strict=True)
            ]
        )


async def _run(site: Site, folder: Path, duration_s: float | None) -> None:
    stop = stop_on_signals()
    pipe = site.pipes["supply"]
    step_s = pipe.step_or_default_s
    history_from_s = time.time() // step_s * step_s - pipe.window_s
    # The plant's time is the clock's, so a later demo carries on where an earlier one stopped.
    plant = Plant(load_toml(DEMO_SCENARIO, Scenario), history_from_s)
    with closing(ThreadedJournal(Journal(folder, site.site.name, create=True))) as journal:
        await journal.call(_write_history, site, plant, history_from_s)
        async with plain.serve(
            lambda: [plant.value(name, time.time()) for name in plant.units]
        ) as port:
            buses = {
                name: bus.model_copy(update={"port": port}) for name, bus in site.buses.items()
            }
            print(
                wrapped(
                    f"Two simulated pipes of {pipe.length_m:g} m, read over Modbus TCP on "
                    f"127.0.0.1:{port}. Flow and loss come from the thermometers at their ends, "
                    f"with no flow meter: every {duration(step_s)}, over the last "
                    f"{duration(pipe.window_s)}. The supply's insulation is wet. Ctrl-C stops.",
                    indent=0,
                ),
                end="\n\n",
            )
            titles = ("flow kg/s", "true", "loss W/m", "true", "U W/(m K)", "true")
            print(_ROW.format("UTC", "pipe", *titles), flush=True)
            screen = _Screen(journal, plant, to_ns(history_from_s + pipe.window_s))
            showing = Repeater("The display", screen.step)
            service = Service(site.model_copy(update={"buses": buses}), DEMO_SITE.parent, folder)
            async with service.running():
                await wait_for(stop, duration_s)
            await showing.finish(2.0)
    print(f"\nStopped after {service.writer.written} readings over Modbus. ± is the 95 % interval.")


class _Screen:
    def __init__(self, journal: ThreadedJournal, plant: Plant, from_ns: int) -> None:
        self._journal, self._plant, self._from_ns = journal, plant, from_ns
        self._position = 0

    async def step(self) -> bool:
        rows = await self._journal.call(Journal.records_after, "results", self._position, 100)
        for self._position, record in rows:
            result = Result.from_record(record)
            if result.end_ns >= self._from_ns and result.kind in ("pipe", "section"):
                print(self._line(result), flush=True)
        return bool(rows)

    def _line(self, result: Result) -> str:
        clock = iso_time(result.end_ns)[11:19]
        if result.status != OK:
            return wrapped(f"{clock}  {result.name}  {result.status}: {result.reason}")
        if result.kind == "section":
            return (
                f"{clock}  both lose {shown(result, 'loss_to_design')} times their design: "
                f"{shown(result, 'excess_mwh_year')} MWh a year too much"
            )
        pipe = self._plant.pipes[result.name]
        truth = pipe.truth(result.start_ns / NS_PER_S, result.end_ns / NS_PER_S)
        return _ROW.format(
            clock,
            result.name,
            *(shown(result, "mass_flow_kg_s"), f"{truth.mass_flow_kg_s:.2f}"),
            *(shown(result, "loss_w_m"), f"{truth.loss_w_m:.1f}"),
            *(shown(result, "u_w_mk"), f"{truth.u_w_mk:.3f}"),
        )
