"""Load a site file, or report all its mistakes at once."""

from pathlib import Path
from typing import Literal

from daq.site.model import Site
from daq.site.rules import find_problems
from daq.site.toml_file import read_toml, refuse, validate


def load_site(path: Path, source: Literal["devices", "logs", "either"] = "either") -> Site:
    """`source` says where readings will come from: with devices, every channel needs a table."""
    raw = read_toml(path)
    needs_channels = source == "devices" or (source == "either" and "channels" in raw)
    site, problems = validate(Site, raw)
    problems += find_problems(raw, needs_channels)
    if site is None or problems:
        raise refuse(path, problems)
    return site
