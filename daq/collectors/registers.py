"""Which registers to ask for together, and what their words mean."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.site.tables import Channel

_MOST_REGISTERS = 125
_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "float64": ">d",
}


@dataclass(frozen=True)
class Block:
    """Channels that one request reads."""

    table: str
    start: int
    count: int
    channels: Mapping[str, Channel]


def plan_blocks(channels: Mapping[str, Channel]) -> list[Block]:
    """Join only true neighbours: a register in between may not exist."""
    blocks: list[Block] = []
    for name, channel in sorted(channels.items(), key=lambda c: (c[1].table, c[1].address)):
        block = Block(channel.table, channel.address, len(channel.registers), {name: channel})
        if blocks:
            last = blocks[-1]
            touches = last.table == block.table and last.start + last.count == block.start
            if touches and last.count + block.count <= _MOST_REGISTERS:
                joined = {**blocks.pop().channels, name: channel}
                block = Block(last.table, last.start, last.count + block.count, joined)
        blocks.append(block)
    return blocks


def decode(words: Sequence[int], channel: Channel) -> float:
    """The scaled value. A is the most significant byte; the order is that on the wire."""
    if channel.order in ("CDAB", "DCBA"):
        words = words[::-1]
    endian = "<" if channel.order in ("BADC", "DCBA") else ">"
    (raw,) = struct.unpack(_FORMATS[channel.type], struct.pack(f"{endian}{len(words)}H", *words))
    return float(raw * channel.scale + channel.offset)
