"""The manual's commands run, and its references are whole."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from daq.site import measurements, tables
from simulators.scenario import PipeScenario
from tests.support.command import COMMAND, ROOT, heatwarden

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [block for page in PAGES for block in pattern.findall(page.read_text())]


@pytest.mark.parametrize(
    "block", [b for b in blocks("sh") if "make " not in b], ids=lambda b: b[:32]
)
def test_commands(block, tmp_path):
    (tmp_path / "config").symlink_to(ROOT / "config")
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    script = ["sh", "-ec", block.replace(". .venv/bin/activate", "")]
    printed = subprocess.check_output(
        script, cwd=tmp_path, env=os.environ | {"PATH": path}, text=True
    )
    assert re.search(r"\d ± \d", printed)


@pytest.mark.parametrize("block", blocks("toml"), ids=lambda block: block[:12])
def test_site_files(block, tmp_path):
    (tmp_path / "site.toml").write_text(block)
    assert heatwarden("check", tmp_path / "site.toml").code == 0


def undocumented(names, page):
    text = (ROOT / "docs" / page).read_text()
    return sorted(name for name in names if f"`{name}`" not in text)


def test_every_key_field_and_status_is_documented():
    models = [*vars(tables).values(), *vars(measurements).values()]
    models = [m for m in models if isinstance(m, type) and issubclass(m, tables.Table)]
    keys = {field.alias or name for model in models for name, field in model.model_fields.items()}
    assert undocumented(keys, "site-file.md") == []
    assert undocumented(PipeScenario.model_fields, "simulator.md") == []
    source = "".join(
        path.read_text() for top in ("daq", "processors") for path in (ROOT / top).rglob("*.py")
    )
    statuses = set(re.findall(r'NoAnswerError\(\s*"([a-z-]+)"', source))
    fields = {field for model in models for field in getattr(model, "FIELDS", ())}
    assert len(statuses) > 10
    assert undocumented(statuses | fields, "results.md") == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
