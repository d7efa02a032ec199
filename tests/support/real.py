"""What is known of the real rigs."""

import csv

from tests.support.command import heatwarden, write_site

ENDS = {"inlet": "t_in", "outlet": "t_out"}
LIEGE = ENDS | {
    "length_m": 39.0,
    "length_u95_percent": 5.0,
    "bore_mm": 52.48,
    "wall_mm": 3.91,
    "wall_j_m3k": 7800.0 * 480,
    "insulation_mm": 13.0,
    "insulation_w_mk": 0.04,
    "ambient_c": 18.0,
}


def analyse_whole(folder, pipe, log, method):
    site = write_site(folder / "site.toml", pipes={"p": pipe})
    (result,) = heatwarden("analyse", site, log, "--whole", "--json", "--method", method).records()
    assert result["status"] == "ok", result
    return result


def liege_runs(records, folder, method):
    """Each run's name, metered flow and result."""
    for log in sorted((records / "liege").glob("*.csv")):
        metered_kg_s = float(next(csv.DictReader(log.read_text().splitlines()))["metered_kg_s"])
        yield log.stem, metered_kg_s, analyse_whole(folder, LIEGE, log, method)
