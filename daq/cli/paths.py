"""Where shipped examples and a site's journal are."""

from pathlib import Path

from daq.site.model import Site
from daq.site.shipped import CONFIG

TOWN_SITE = CONFIG / "sites" / "town.toml"
TOWN_SCENARIO = CONFIG / "scenarios" / "town.toml"
DEMO_SCENARIO = CONFIG / "scenarios" / "demo.toml"


def data_dir_for(site_path: Path, site: Site, given: Path | None) -> Path:
    return given or site_path.parent / (
        site.site.data_dir or Path("heatwarden-data", site.site.name)
    )
