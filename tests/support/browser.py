"""Debian's Chromium, driven by Playwright."""

import contextlib
import shutil
from urllib.parse import urlsplit

import pytest

from tests.support.servers import UNPACKED, environment

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    unpacked = UNPACKED / "usr/lib/chromium/chromium"
    path = shutil.which("chromium") or (unpacked.exists() and str(unpacked))
    if not path:
        pytest.skip("chromium is not installed")
    fonts = UNPACKED / "fonts.conf"
    own = environment() | ({"FONTCONFIG_FILE": str(fonts)} if fonts.exists() else {})
    with sync_playwright() as playwright:
        with contextlib.closing(
            playwright.chromium.launch(executable_path=path, args=QUIET, env=own)
        ) as browser:
            yield browser


@contextlib.contextmanager
def watched_page(browser, **options):
    """Any error on its console, any dialog and any request to another host fails the test."""
    page, complaints = browser.new_page(**options), []

    def gate(route):
        url = urlsplit(route.request.url)
        if url.scheme == "file" or url.hostname == "127.0.0.1":
            route.continue_()
        else:
            complaints.append(route.request.url)
            route.abort()

    page.route("**/*", gate)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.complaints = complaints
    yield page
    assert complaints == []
