"""A Modbus device that is none of our code."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from tests.support.servers import UNPACKED, environment, libraries, program


@contextlib.contextmanager
def libmodbus_server(folder, *arguments):
    headers = [
        path for top in (UNPACKED, Path("/")) if (path := top / "usr/include/modbus").is_dir()
    ]
    if not headers:
        pytest.skip("libmodbus-dev is not installed")
    source, built = Path(__file__).with_name("libmodbus_server.c"), folder / "libmodbus-server"
    places = [f"-I{headers[0]}", *(f"-L{path}" for path in libraries())]
    subprocess.run(
        [program("cc"), "-O2", source, *places, "-l:libmodbus.so.5", "-o", built], check=True
    )
    command = [built, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as server:
        try:
            assert server.stdout.readline() == b"ready\n"
            yield server
        finally:
            server.kill()
