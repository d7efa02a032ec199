"""The tables that say what is wired where: buses, devices, channels and their sensors."""

from itertools import pairwise
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from daq.site.tables import Host, NotNegative, Port, Positive, Table, Text

Protocol = Literal[
    "modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp", "modbus-ascii", "dcon", "scpi"
]
Family = Literal["modbus", "dcon", "scpi"]
NumberType = Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]
Thermocouple = Literal["B", "E", "J", "K", "L", "N", "R", "S", "T"]
SensorType = Literal[Thermocouple, "pt100", "pt1000", "flux-plate", "4-20mA"]
Register = Annotated[int, Field(ge=0, le=65535)]
Pause = Annotated[float, Field(ge=0, le=600)]

ORDERS: tuple[Order, ...] = get_args(Order)
_QUIET_TIMEOUTS = 2.25


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


# `input = 3` and `input = "dp"` are both names.
Label = Annotated[
    str, Field(min_length=1), BeforeValidator(_as_text, json_schema_input_type=str | int)
]


def register_count(number_type: NumberType) -> int:
    return int(number_type[-2:]) // 16


class Bus(Table):
    protocol: Protocol
    host: Host | None = None
    port: Port | None = None
    serial: Text | None = None
    baud: Annotated[int, Field(ge=50, le=4_000_000)] = 9600
    parity: Literal["N", "E", "O"] = "N"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1
    timeout_s: Annotated[float, Field(gt=0, le=60)] = 1.0
    quiet_s: Pause | None = None
    pause_s: Pause = 0.0
    connect_pause_s: Pause = 0.0
    keep_open: bool = True
    checksum: bool = False

    @property
    def family(self) -> str:
        return self.protocol.split("-")[0]

    @property
    def tcp_port(self) -> int:
        return self.port or (5025 if self.protocol == "scpi" else 502)

    @property
    def place(self) -> str:
        return self.serial or f"{self.host}:{self.tcp_port}"

    @property
    def quiet_or_default_s(self) -> float:
        return _QUIET_TIMEOUTS * self.timeout_s if self.quiet_s is None else self.quiet_s

    @property
    def character_s(self) -> float:
        """One byte's time on the line; 0 if no serial line is known to lie behind the host."""
        if not self.serial and "baud" not in self.model_fields_set:
            return 0.0
        return (1 + self.data_bits + (self.parity != "N") + self.stop_bits) / self.baud

    @property
    def gap_s(self) -> float:
        """The silence before a request. Modbus RTU needs 3.5 characters, and 1.75 ms at least."""
        framing_s = max(3.5 * self.character_s, 0.00175) if self.serial else 0.0
        return max(framing_s, self.pause_s)


class Device(Table):
    bus: str
    address: Annotated[int, Field(ge=0, le=255)] = 1
    interval_s: Annotated[float, Field(ge=0.001, le=86_400)] = 10.0
    profile: Text | None = None
    format: Literal["engineering", "hex", "ohms"] = "engineering"
    order: Order | None = None
    checksum: bool | None = None
    max_registers: Annotated[int, Field(ge=1, le=125)] | None = None
    max_gap: Annotated[int, Field(ge=0, le=123)] | None = None
    verify: bool = True
    verify_every_s: Positive = 60.0


class Sensor(Table):
    type: SensorType
    cold_junction: Text | None = None
    cold_junction_c: Annotated[float, Field(ge=-60, le=400)] | None = None
    differential: bool = False
    r0_ohm: Positive | None = None
    a: Annotated[float, Field(ge=3e-3, le=5e-3)] | None = None
    b: Annotated[float, Field(ge=-1.5e-6, le=0)] | None = None
    c: Annotated[float, Field(ge=-1e-10, le=1e-10)] | None = None
    lead_ohm: NotNegative = 0.0
    sensitivity_uv_w_m2: Positive | None = None
    temperature: Text | None = None
    coefficient_per_k: Annotated[float, Field(ge=-0.02, le=0.02)] = 0.0
    reference_c: float = 20.0
    low: float | None = None
    high: float | None = None
    output: Literal["linear", "square-root"] | None = None
    shunt_ohm: Positive | None = None
    cutoff_percent: Annotated[float, Field(ge=0, le=50)] = 0.0

    @property
    def kind(self) -> str:
        if self.type in get_args(Thermocouple):
            return "thermocouple"
        return "platinum" if self.type.startswith("pt") else self.type

    @property
    def reference(self) -> str | None:
        """The channel whose temperature this sensor needs."""
        return self.cold_junction or self.temperature

    @property
    def signal_unit(self) -> str:
        if self.kind == "4-20mA" and not self.shunt_ohm:
            return "mA"
        return "ohm" if self.kind == "platinum" else "mV"

    @property
    def value_unit(self) -> str | None:
        """None where the value is in the channel's own unit as it stands."""
        if self.kind == "4-20mA" or self.differential:
            return None
        return "W/m2" if self.kind == "flux-plate" else "degC"


def _check_points(points: list[list[float]]) -> list[list[float]]:
    if any(len(point) != 2 for point in points):
        raise ValueError("write it as [[read, true], [read, true]].")
    points = sorted(points)
    if any(a[0] == b[0] or a[1] >= b[1] for a, b in pairwise(points)):
        raise ValueError("the true values must rise with those read. Check the points.")
    return points


def _sensor_table(value: Any) -> Any:
    return {"type": value} if isinstance(value, str) else value


class Channel(Table):
    device: str
    input: Label | None = None
    input_type: Label | None = None
    address: Annotated[Register | None, Field(alias="register")] = None
    table: Literal["input", "holding"] = "input"
    type: NumberType | None = None
    order: Order = "ABCD"
    markers: list[float] | None = None
    scale: float = 1.0
    offset: float = 0.0
    device_unit: str | None = None
    sensor: Annotated[
        Sensor | None, BeforeValidator(_sensor_table, json_schema_input_type=SensorType | Sensor)
    ] = None
    unit: str | None = None
    calibration: Annotated[list[list[float]], AfterValidator(_check_points)] = Field(default=[])
    valid_min: float | None = None
    valid_max: float | None = None

    @property
    def registers(self) -> range:
        """Empty for a channel that names an input."""
        if self.address is None or self.type is None:
            return range(0)
        return range(self.address, self.address + register_count(self.type))

    @property
    def reference(self) -> str | None:
        return self.sensor.reference if self.sensor else None
