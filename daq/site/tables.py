"""The tables of a site file. A key's name ends in its unit."""

import ipaddress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from daq.text import suggestion


def _check_name(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable() or len(name) > 120:
        raise ValueError("a name needs 1 to 120 printable characters, with no space at either end.")
    if set(name) & set("/+#\\") or not name.strip("."):
        raise ValueError("a name goes into MQTT topics and InfluxDB tags. Leave out / + # and \\.")
    return name


def check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, sorted(available_timezones()))
        raise ValueError(f"not a time zone such as 'Europe/Warsaw'. {hint}") from None
    return name


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if "@" in url:
        raise ValueError("a password may not stand in the file. Use username and password_env.")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write it as 'http://127.0.0.1:8086'.")
    return url.rstrip("/")


def _check_host(host: str) -> str:
    if not host or set(host) & set("/ @") or host.count(":") == 1 or not host.isprintable():
        raise ValueError("give the host's name or address alone; the port has its own key.")
    return host


Name = Annotated[str, AfterValidator(_check_name)]
Host = Annotated[str, AfterValidator(_check_host)]
Text = Annotated[str, Field(min_length=1)]
Variable = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class SiteTable(Table):
    name: Name = "site"
    timezone: Annotated[str, AfterValidator(check_timezone)] = "UTC"
    data_dir: Text | None = None
    currency: Annotated[str, Field(max_length=12)] = ""

    @property
    def stated_timezone(self) -> str | None:
        return self.timezone if "timezone" in self.model_fields_set else None


class AlertRule(Table):
    watch: str
    above: float | None = None
    below: float | None = None
    for_s: NotNegative = 0.0
    hysteresis: NotNegative = 0.0
    clear_for_s: NotNegative = 0.0
    severity: Literal["info", "warning", "critical"] = "warning"
    advice: Text | None = None


class JournalTable(Table):
    keep_days: Annotated[float, Field(gt=0, le=36_600)] = 400.0
    max_mb: Annotated[float, Field(ge=1, le=1e9)] = 4000.0


class Secured(Table):
    """Paths count from the site file's folder."""

    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None


class Influx(Secured):
    url: Annotated[str, AfterValidator(_check_url)]
    database: Text | None = None
    username: Text | None = None
    password_env: Variable | None = None
    bucket: Text | None = None
    org: Text | None = None
    token_env: Variable | None = None
    gzip: bool = True


class Mqtt(Secured):
    host: Host
    port: Port | None = None
    tls: bool = False
    username: Text | None = None
    password_env: Variable | None = None
    readings: bool = False

    @property
    def uses_tls(self) -> bool:
        return self.tls or bool(self.ca_file or self.cert_file)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Web(Table):
    host: Host = "127.0.0.1"
    port: Port = 8080
    hosts: list[Host] = Field(default_factory=list)
    token_env: Variable | None = None
    password_env: Variable | None = None
    cert_file: Text | None = None
    key_file: Text | None = None

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if not is_loopback(self.host) and not (self.token_env or self.password_env):
            raise ValueError(
                f"others could reach it on {self.host}. Add password_env or token_env, the name "
                "of a variable that holds the secret."
            )
        if self.key_file and not self.cert_file:
            raise ValueError("key_file goes with cert_file. Add that.")
        return self

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.cert_file else 'http'}://{host}:{self.port}/"


def _check_scheduler(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("tcp", "tls") or not parts.hostname or not parts.port or "@" in address:
        raise ValueError("write it as 'tcp://127.0.0.1:8786', or with tls://.")
    return address


class Cluster(Secured):
    scheduler: Annotated[str, AfterValidator(_check_scheduler)]

    @model_validator(mode="after")
    def _check_certificates(self) -> Self:
        if self.scheduler.startswith("tls://") and not (self.ca_file and self.cert_file):
            raise ValueError("tls:// needs ca_file, cert_file and key_file in the table [cluster].")
        return self


class Box(Table):
    """The last four keys take the place of those in [mqtt]."""

    role: Literal["edge", "analyser"]
    buses: list[str] = Field(default_factory=list)
    measures: list[str] = Field(default_factory=list)
    web: Web | None = None
    username: Text | None = None
    password_env: Variable | None = None
    cert_file: Text | None = None
    key_file: Text | None = None
