"""Alerts about the service itself."""

import time

from daq.alerts.board import Board, Finding, held
from daq.health.report import BEHIND_S
from daq.journal.recovery import DAMAGED
from daq.journal.retention import DROPPED
from daq.journal.store import Journal
from daq.records import Record
from daq.text import NS_PER_S, duration

DATA_DROPPED, JOURNAL_DAMAGED = "data-dropped:journal", "journal-damaged:journal"
_CAUGHT_UP_S = 30.0
_BEHIND_HOLD_NS = 60 * NS_PER_S  # an output that is catching up gets this long to do so
_NEWS_NS = 86_400 * NS_PER_S


def behind_name(output: str) -> str:
    return f"output-behind:{output}"


def watch_service(board: Board, journal: Journal, report: Record) -> None:
    now_ns = time.time_ns()
    for output, health in report["outputs"].items():
        name, lag_s = behind_name(output), health["lag_s"]
        is_behind = held(board.state(name), "since_ns", lag_s > BEHIND_S, now_ns, _BEHIND_HOLD_NS)
        if is_behind or health["turned_away"]:
            finding = Finding(
                f"The {output} output is {duration(lag_s)} behind, with {health['waiting']:,} rows "
                "waiting.",
                "Nothing is lost until the journal fills.",
                health["error"] or "Check the server's load and the link to it.",
            )
            board.raise_(name, now_ns, finding, lag_s=lag_s)
        elif lag_s < _CAUGHT_UP_S and not health["error"] and health["last_acknowledged"]:
            board.clear(name, now_ns, f"The {output} output has caught up.")

    dropped, damaged = journal.note(DROPPED), journal.note(DAMAGED)
    counts = ", ".join(f"{n:,} of {table}" for table, n in dropped.items() if table != "time_ns")
    findings = {
        DATA_DROPPED: Finding(
            "The journal is full, and data not yet delivered or measured is being dropped.",
            f"Rows lost so far: {counts}.",
            "Mend the output that is behind, free the disk, or raise journal.max_mb.",
            "critical",
        ),
        JOURNAL_DAMAGED: Finding(
            f"The journal was damaged, and is kept as {damaged.get('file')}.",
            f"{damaged.get('readings', 0):,} readings were saved from it; others may be lost.",
            "Check the disk and its power supply.",
            "critical",
        ),
    }
    for name, note in ((DATA_DROPPED, dropped), (JOURNAL_DAMAGED, damaged)):
        if note and now_ns - note["time_ns"] < _NEWS_NS:
            board.raise_(name, now_ns, findings[name])
        else:
            board.clear(name, now_ns, "It has not happened again for a day.")
