"""The names of alerts about the service itself, as against those about the plant."""

DATA_DROPPED, JOURNAL_DAMAGED = "data-dropped:journal", "journal-damaged:journal"
POINTS_REFUSED, READINGS_UNSENT = "points-refused:influxdb", "readings-unsent:journal"
FIXED_NAMES = (DATA_DROPPED, JOURNAL_DAMAGED, POINTS_REFUSED, READINGS_UNSENT)


def behind_name(output: str) -> str:
    return f"output-behind:{output}"


def edge_name(edge: str) -> str:
    return f"edge-silent:{edge}"


def is_about_the_service(name: str) -> bool:
    return name in FIXED_NAMES or name.startswith((behind_name(""), edge_name("")))
