"""Where shipped examples and a site's journal are."""

from pathlib import Path

from daq.site.model import Site

_PACKAGE = Path(__file__).parent.parent
# The wheel carries config/ inside the package; a checkout has it alongside.
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"
DEMO_SITE = CONFIG / "sites" / "demo.toml"
DEMO_SCENARIO = CONFIG / "scenarios" / "demo.toml"


def data_dir_for(site_path: Path, site: Site, given: Path | None) -> Path:
    return given or site_path.parent / (
        site.site.data_dir or Path("heatwarden-data", site.site.name)
    )
