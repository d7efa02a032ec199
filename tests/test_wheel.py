import re
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv

import pytest

from tests.support.command import ROOT, installed, started
from tests.support.servers import free_port


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_outside_the_checkout_and_runs_the_demo(source, tmp_path):
    """The git repository is a new one, with the files as they are now."""
    copy = tmp_path / "copy"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "tests", "dist", "heatwarden-data")
    shutil.copytree(ROOT, copy, ignore=unwanted)
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    pip = [sys.executable, "-m", "pip"]

    def run(*command):
        subprocess.run(command, check=True, capture_output=True, cwd=copy)

    if source == "git":
        run("git", "init")
        run("git", "add", ".")
        run(
            "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "Copy"
        )
    wanted = f"git+{copy.as_uri()}" if source == "git" else copy
    run(*pip, "wheel", "--no-deps", "--no-index", "--no-build-isolation", "-w", tmp_path, wanted)
    run(*pip, "--python", python, "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"))
    # Borrow the dependencies. A plain path entry does not bring the editable install with it.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = installed("-c", "import daq; print(daq.__file__)", command=python, cwd=tmp_path)
    assert where.out.startswith(str(packages))

    port, command = free_port(), tmp_path / "env/bin/heatwarden"
    for _ in range(2 if source == "wheel" else 1):  # the second finds the first's journal
        with started(
            "demo", "--port", port, "--data-dir", "data", command=command, cwd=tmp_path
        ) as demo:
            pattern = r"(?:supply|return)" + r" +([\d.]+) ± ([\d.]+) +([\d.]+)" * 3
            row = next(filter(None, (re.search(pattern, line) for line in demo.stdout)))
            for value, u95, true in zip(*[map(float, row.groups())] * 3, strict=True):
                assert abs(value - true) <= u95 < 0.1 * true
            for route in ("", "static/plotly.min.js", "pipes/mill_supply"):
                assert urllib.request.urlopen(f"http://127.0.0.1:{port}/{route}", timeout=30).read()
            demo.terminate()
            assert re.search(r"after [1-9]\d* readings over Modbus", demo.stdout.read())
            assert (demo.wait(), "Traceback" in demo.stderr.read()) == (0, False)
