"""Find the devices on one bus, with requests that only read."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.collectors.dcon import frames as dcon
from daq.collectors.line import Line, Request
from daq.collectors.modbus.frames import cells_of, read_request
from daq.collectors.qualities import BAD_REPLY, NO_CONNECTION, UNANSWERED
from daq.collectors.scpi import frames as scpi
from daq.errors import HeatwardenError
from daq.site.field import Bus
from daq.site.profiles import Profile


@dataclass(frozen=True)
class Found:
    """`seen` says in words what the device answered."""

    address: int
    seen: str
    checksum: bool = False
    profile: str | None = None
    data_format: str = "engineering"
    table: str | None = None


class Scan:
    def __init__(self, bus: Bus, profiles: Mapping[str, Profile]) -> None:
        # Every reply to these requests names its sender, so there is no late one to wait out.
        self._line = Line(bus.model_copy(update={"quiet_s": 0.0}))
        self._profiles = {n: p for n, p in profiles.items() if p.protocol == bus.family and p.model}
        self._number = 0
        self.garbled = 0

    async def probe(self, address: int) -> Found | None:
        probes = {"modbus": self._modbus, "dcon": self._dcon, "scpi": self._scpi}
        return await probes[self._line.bus.family](address)

    def close(self) -> None:
        self._line.close()

    async def _ask(self, request: Request) -> bytes | None:
        reply = await self._line.ask(request)
        if reply == NO_CONNECTION:
            raise HeatwardenError(self._line.health.error)
        self.garbled += reply == BAD_REPLY
        return reply if isinstance(reply, bytes) else None

    def _profile(self, model: str) -> str | None:
        return next((name for name, p in self._profiles.items() if str(p.model) in model), None)

    async def _modbus(self, address: int) -> Found | None:
        """A device that refuses register 0 is there all the same."""
        answers: dict[str, bytes | str] = {}
        for table in ("holding", "input"):
            self._number += 1
            request = read_request(self._line.bus.protocol, address, table, 0, 1, self._number)
            reply = await self._ask(request)
            cells = cells_of(reply, table, 1) if reply else None
            if cells is None or cells in UNANSWERED:
                break
            answers[table] = cells
        seen = [
            f"{t} 0: {a if isinstance(a, str) else a.hex().upper()}" for t, a in answers.items()
        ]
        readable = [table for table, answer in answers.items() if isinstance(answer, bytes)]
        return (
            Found(address, ", ".join(seen), table=next(reversed(readable), None)) if seen else None
        )

    async def _dcon(self, address: int) -> Found | None:
        for checksum in (False, True):
            configuration = await self._ask(dcon.configuration_request(address, checksum))
            if configuration and configuration != dcon.REFUSED:
                model = (await self._ask(dcon.name_request(address, checksum)) or b"?").decode()
                data_format = dcon.data_format(configuration)
                seen = f"model {model}, {data_format} format"
                return Found(address, seen, checksum, self._profile(model), data_format)
        return None

    async def _scpi(self, address: int) -> Found | None:
        # Twice, since bytes sent at another speed may still lie before the first.
        reply = await self._ask(scpi.identity_request()) or await self._ask(scpi.identity_request())
        return (
            Found(address, reply.decode(), profile=self._profile(reply.decode())) if reply else None
        )
