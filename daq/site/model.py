"""A whole site file."""

import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

from pydantic import Field

from daq.site.boilers import BoilerTable, LiningTable
from daq.site.field import Bus, Channel, Device
from daq.site.measurements import Measured, OrificeTable, PipeTable, SectionTable
from daq.site.profiles import Profile
from daq.site.tables import (
    AlertRule,
    Box,
    Cluster,
    Influx,
    JournalTable,
    Mqtt,
    Name,
    SiteTable,
    Table,
    Web,
)
from daq.units import UNITS, Unit, find_unit

MEASURED_GROUPS: dict[str, type[Measured]] = {
    "pipes": PipeTable,
    "orifices": OrificeTable,
    "sections": SectionTable,
    "boilers": BoilerTable,
    "linings": LiningTable,
}


class ThisBox(NamedTuple):
    name: str
    is_edge: bool
    readers: Mapping[str, frozenset[str]]  # an edge's channels, by the analyser that needs them
    senders: tuple[str, ...]  # the edges that have an analyser's channels
    edges: Mapping[str, str]  # the edge of every channel of the whole site


class Site(Table):
    site: SiteTable = SiteTable()
    buses: dict[Name, Bus] = Field(default_factory=dict)
    devices: dict[Name, Device] = Field(default_factory=dict)
    channels: dict[Name, Channel] = Field(default_factory=dict)
    profiles: dict[Name, Profile] = Field(default_factory=dict)
    pipes: dict[Name, PipeTable] = Field(default_factory=dict)
    orifices: dict[Name, OrificeTable] = Field(default_factory=dict)
    sections: dict[Name, SectionTable] = Field(default_factory=dict)
    boilers: dict[Name, BoilerTable] = Field(default_factory=dict)
    linings: dict[Name, LiningTable] = Field(default_factory=dict)
    alerts: dict[Name, AlertRule] = Field(default_factory=dict)
    journal: JournalTable = JournalTable()
    influxdb: Influx | None = None
    mqtt: Mqtt | None = None
    web: Web | None = None
    boxes: dict[Name, Box] = Field(default_factory=dict)
    cluster: Cluster | None = None
    _box: ThisBox | None = None

    @property
    def box(self) -> ThisBox | None:
        """Set where this is one box's part of a site."""
        return self._box

    def on(self, box: ThisBox) -> "Site":
        copy = self.model_copy()
        copy._box = box
        return copy

    def measured(self) -> list[tuple[str, Measured]]:
        return [item for group in MEASURED_GROUPS for item in getattr(self, group).items()]

    def fingerprint(self, table: Measured) -> str:
        """It changes with any setting that can shift the table's results."""
        given = table.model_dump(exclude_defaults=True)
        idle = ("step_s", "pool_days")
        kept = {key: value for key, value in given.items() if "_u95" not in key and key not in idle}
        read = [self.channels[name] for name in table.channels() if name in self.channels]
        text = json.dumps(
            [kept, [c.model_dump(exclude_defaults=True) for c in read]], sort_keys=True
        )
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def input_units(self) -> dict[str, Unit]:
        """Every channel that a measurement reads, with its stated or default unit."""
        units = {}
        for _, table in self.measured():
            for name, default in table.channels().items() if table.kinds() else ():
                stated = self.channels[name].unit if name in self.channels else None
                units[name] = find_unit(stated or default) or UNITS[default]
        return units
