"""What a process and its children use."""

import contextlib
import os
import re
from pathlib import Path


def family(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    return [pid, *(member for child in children for member in family(child))]


def resident_mb(pid, measure="VmRSS"):
    with contextlib.suppress(OSError, TypeError):  # one of them has just ended
        statuses = (Path(f"/proc/{member}/status").read_text() for member in family(pid))
        return (
            sum(int(re.search(rf"{measure}:\s+(\d+)", text)[1]) for text in statuses) * 1024 / 1e6
        )
    return 0.0


def cpu_s(pid):
    stats = (
        Path(f"/proc/{member}/stat").read_text().rpartition(")")[2].split()
        for member in family(pid)
    )
    return sum(int(fields[11]) + int(fields[12]) for fields in stats) / os.sysconf("SC_CLK_TCK")
