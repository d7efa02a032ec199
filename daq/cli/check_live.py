"""`heatwarden check --live`."""

import asyncio
import math

from daq.cli.tables import aligned, wrapped
from daq.collectors.conversion import stated_units
from daq.collectors.modbus.points import decode, point_of
from daq.collectors.poller import BusPoller, read_all_once
from daq.collectors.qualities import CURES, NO_CONNECTION, NOT_A_NUMBER, OUT_OF_RANGE
from daq.collectors.reader import Sample
from daq.errors import HeatwardenError
from daq.records import GOOD, Reading
from daq.site.field import ORDERS, Channel
from daq.site.model import Site
from daq.units import UNITS, find_unit

_LIKELY_C = (-60.0, 1900.0)
_LIKELY_SIZES = (1e-6, 1e7)


def _is_doubtful(reading: Reading, unit_text: str | None) -> bool:
    if reading.value is None:
        return reading.quality in (NOT_A_NUMBER, OUT_OF_RANGE)
    unit = find_unit(unit_text or "")
    if unit and unit.name in ("degC", "degF"):
        value_c = unit.convert(reading.value, UNITS["degC"])
        if not _LIKELY_C[0] <= value_c <= _LIKELY_C[1]:
            return True
    return reading.value != 0 and not _LIKELY_SIZES[0] <= abs(reading.value) <= _LIKELY_SIZES[1]


def _place(channel: Channel) -> str:
    return (
        f"input {channel.input}" if channel.input else f"{channel.table} register {channel.address}"
    )


def _other_readings(poller: BusPoller, channel: Channel, sample: Sample) -> list[str]:
    """What the same words would be under each order, and as the other kind of number."""
    if not isinstance(sample.raw, bytes):
        return []
    own = point_of(poller.readers[channel.device].wiring, sample.channel).type
    others = {"float32": "int32", "int32": "float32", "uint32": "float32", "uint16": "int16"}
    other = others.get(own)
    orders = ORDERS if len(sample.raw) > 2 else ("ABCD", "BADC")
    rows = [
        [
            kind,
            *(
                f"{n:.7g}" if math.isfinite(n := decode(sample.raw, kind, o)) else "NaN"
                for o in orders
            ),
        ]
        for kind in filter(None, (own, other))
    ]
    table = aligned([["before scale", *orders], *rows]).replace("\n", "\n    ")
    return [
        f"{sample.channel} is doubtful. Its words read as below. If none is right, the register\n"
        f"may be off by one: a manual's 30001 or 40001 is register 0.\n    {table}"
    ]


def show_live(site: Site, pollers: list[BusPoller]) -> None:
    by_bus, units = {poller.name: poller for poller in pollers}, stated_units(site)
    read = asyncio.run(read_all_once(pollers))
    rows, doubts = [["channel", "device", "where", "words", "value", "quality"]], []
    faults: dict[str, list[str]] = {}
    for name, channel in site.channels.items():
        (sample, reading), poller = read[name], by_bus[site.devices[channel.device].bus]
        value = "-" if reading.value is None else f"{reading.value:.7g} {units.get(name, '')}"
        raw = sample.raw.hex(" ", 2).upper() if isinstance(sample.raw, bytes) else sample.raw
        rows.append([name, channel.device, _place(channel), raw or "-", value, reading.quality])
        if reading.quality != GOOD:
            note = poller.line.health.error if reading.quality == NO_CONNECTION else sample.note
            told = (
                [note]
                if note and reading.quality == NO_CONNECTION
                else [CURES.get(reading.quality), note]
            )
            faults.setdefault(" ".join(filter(None, [f"{reading.quality}.", *told])), []).append(
                name
            )
        if _is_doubtful(reading, units.get(name)):
            doubts += _other_readings(poller, channel, sample)
    notes = [wrapped(f"{', '.join(names)}: {fault}") for fault, names in faults.items()]
    for poller in pollers:
        if poller.line.health.late_replies:
            notes.append(f"Bus {poller.name}: a reply came after timeout_s. Raise it.")
    in_use = dict.fromkeys(d.profile for d in site.devices.values() if d.profile)
    unsure = [
        "\n".join(
            [
                f"Unconfirmed for the {profile.title}:",
                *(wrapped(f"  - {u}") for u in profile.unconfirmed),
            ]
        )
        for profile in (site.profiles[name] for name in in_use)
        if profile.unconfirmed
    ]
    parts = [aligned(rows), "\n".join(unsure), *doubts, "\n".join(notes)]
    print("\n\n".join(filter(None, parts)), flush=True)
    if failed := sum(map(len, faults.values())):
        raise HeatwardenError(
            f"{failed} of {len(read)} channels gave no value. The cures are above."
        )
