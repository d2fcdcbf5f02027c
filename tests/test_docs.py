"""The manual's examples run, print what it says that they print, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import gpusim
from gpusim.cli.app import app
from support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    # The README's set-up commands install the project, and .ci/run runs those.
    found = BLOCK.findall(page.read_text("utf-8"))
    return [text for kind, text in found if kind == language and ".venv" not in text]


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a POSIX shell")
@each_page
def test_the_examples_run(core, page, tmp_path):
    shutil.copytree(ROOT / "docs/example", tmp_path / "docs/example")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for language, program in (("sh", ["bash", "-eo", "pipefail"]), ("python", [sys.executable])):
        if script := "\n".join(blocks(page, language)):
            environment = os.environ | {"PATH": path, "COLUMNS": "100"}
            done = subprocess.run(
                [*program, "-c", script],
                cwd=tmp_path,
                env=environment,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stderr
            printed += done.stdout
    for line in "".join(blocks(page, "output")).splitlines():
        assert line in printed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_has_every_option_and_public_name():
    """If not, run scripts/write_reference.py."""
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        assert name in gpusim.__all__
        section = text.split(f"\n## {name}\n")[1].split("\n## ")[0]
        flags = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        assert [flag for flag in flags if f"`{flag}" not in section] == []
    assert [
        name for name in gpusim.__all__ if not re.search(rf"gpusim\.{name}\n|`{name}`", text)
    ] == []
