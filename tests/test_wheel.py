import re
import subprocess
import sys
import sysconfig
import venv

from tests.support.command import ROOT, installed


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*install, *tmp_path.glob("*.whl")], check=True, capture_output=True)
    # Borrow the dependencies. A plain path entry does not bring the editable install with it.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = installed("-c", "import daq; print(daq.__file__)", command=python, cwd=tmp_path)
    assert where.out.startswith(str(packages))

    for _ in range(2):  # the second finds the first's journal
        arguments = ("demo", "--duration", 9, "--data-dir", "data")
        done = installed(*arguments, command=tmp_path / "env/bin/heatwarden", cwd=tmp_path)
        assert done.code == 0, done.err
        rows = re.findall(r"(?:supply|return)" + r" +([\d.]+) ± ([\d.]+) +([\d.]+)" * 3, done.out)
        assert len(rows) >= 2
        for row in rows:
            for value, u95, true in zip(*[map(float, row)] * 3, strict=True):
                assert abs(value - true) <= u95 < 0.1 * true
        assert re.search(r"after [1-9]\d* readings over Modbus", done.out)
