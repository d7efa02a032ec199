"""Arguments that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from daq.errors import InputError
from daq.text import quoted

if TYPE_CHECKING:
    from daq.logs.options import LogOptions


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a finite number.")
    return value


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def number(text: str, least: float, most: float) -> Any:
    return typer.Option(min=least, max=most, callback=finite, help=text)


SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file (TOML).")]
LogFiles = Annotated[
    list[Path], typer.Argument(metavar="LOG...", help="CSV, TSV or xlsx files, also gzipped.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The journal's folder. Default: heatwarden-data/<site> beside the site file."
    ),
]
BoxName = Annotated[
    str | None,
    typer.Option(
        "--box", metavar="NAME", envvar="HEATWARDEN_BOX", help="Which of the site's boxes this is."
    ),
]
Duration = Annotated[
    float | None, typer.Option(metavar="S", callback=positive, help="Stop after this many seconds.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]
Report = Annotated[
    Path | None,
    typer.Option(metavar="F.html", help="Also write a self-contained, printable report."),
]

Timezone = Annotated[str | None, typer.Option(help="Zone of times that state none.")]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read dates such as 01/02/24.")
]
TimeFormat = Annotated[
    Literal["elapsed", "unix", "unix-ms", "excel"] | None,
    typer.Option(help="How to read times that are plain numbers."),
]
TimeColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The time column, or DATE+TIME for two.")
]
LongColumns = Annotated[
    str | None, typer.Option(metavar="NAME+VALUE", help="A long table's two columns.")
]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Read only this sheet.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="CHANNEL=[FILE:]COLUMN", help="Read a channel from this column."),
]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="CHANNEL=UNIT", help="A column's unit, whatever the log says."),
]


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {quoted(text)}: write it as CHANNEL=VALUE.")
        pairs[name] = value
    return pairs


def log_options(context: typer.Context, default_zone: str | None = None) -> "LogOptions":
    """Gather the options above that say how to read a log."""
    from daq.logs.options import LogOptions
    from daq.site.tables import check_timezone
    from daq.units import UNITS, find_unit

    given = context.params
    try:
        zone = check_timezone(given["timezone"]) if given["timezone"] else default_zone
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
    units = {}
    for channel, text in _pairs("--unit", given["units"]).items():
        if not (unit := find_unit(text)):
            raise InputError(f"--unit: {quoted(text)} is not one of {', '.join(UNITS)}.")
        units[channel] = unit
    plain = ("date_order", "time_format", "time_column", "long_columns", "decimal", "sheet")
    return LogOptions(
        timezone=zone,
        columns=_pairs("--map", given.get("columns")),
        units=units,
        **{name: given[name] for name in plain},
    )
