"""The arguments of the commands that work with devices and the journal."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.arguments import AsJson, DataDir, Duration, SiteFile


def demo(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Serve /healthz and /metrics here.")
    ] = None,
    duration: Duration = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the journal here. Default: a temporary folder.")
    ] = None,
) -> None:
    """Measure a simulated section, beside the truth."""
    from daq.cli.demo import run_demo

    run_demo(port, duration, data_dir)


def check(
    site: SiteFile,
    live: Annotated[bool, typer.Option("--live", help="Also read each channel once.")] = False,
) -> None:
    """Report every mistake in a site file."""
    from daq.cli.check import check_site

    check_site(site, live)


def run(site: SiteFile, duration: Duration = None, data_dir: DataDir = None) -> None:
    """Poll, measure, alert and deliver until stopped."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the service can reload, it must not die
    from daq.cli.run import run_site

    run_site(site, duration, data_dir)


def status(site: SiteFile, data_dir: DataDir = None, as_json: AsJson = False) -> None:
    """Show device errors, output lag and open alerts."""
    from daq.cli.status import show_status

    show_status(site, data_dir, as_json)


def export(
    site: SiteFile,
    data_dir: DataDir = None,
    results: Annotated[bool, typer.Option("--results", help="Print the results instead.")] = False,
) -> None:
    """Print the journal's readings as CSV."""
    from daq.cli.export import export_site

    export_site(site, data_dir, results)
