"""What the tests of several boxes share."""

import time
from contextlib import closing

from daq.journal.store import Journal

S, DAY_S = 10**9, 86_400
START_S = (int(time.time()) // DAY_S - 3) * DAY_S
ENDS = {"west": ("s_in", "r_out"), "east": ("s_out", "r_in")}


def journal_of(site, box):
    folder = site.parent / "heatwarden-data/site" / box
    folder.mkdir(parents=True, exist_ok=True)
    return closing(Journal(folder, "site", create=True))
