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
PLAIN_COMMAND = re.compile(r"gpusim [-\w .,:=/%]+")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    # The README's set-up commands install the project, and .ci/run runs those.
    found = BLOCK.findall(page.read_text("utf-8"))
    return [text for kind, text in found if kind == language and ".venv" not in text]


def run_program(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_shell(script, cli):
    """Plain commands run in this process, which spares each the start of Python."""
    lines = [line for line in script.replace("\\\n", "").splitlines() if line]
    if not all(map(PLAIN_COMMAND.fullmatch, lines)):
        return run_program("bash", "-eo", "pipefail", "-c", script)
    outcomes = [cli(*line.split()[1:]) for line in lines]
    assert [outcome.err for outcome in outcomes if outcome.code] == []
    return "".join(outcome.out for outcome in outcomes)


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a POSIX shell")
@each_page
def test_the_examples_run(core, cli, page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/example", tmp_path / "docs/example")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    printed = run_shell("\n".join(blocks(page, "sh")), cli)
    if script := "\n".join(blocks(page, "python")):
        printed += run_program(sys.executable, "-c", script)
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
    assert [name for name in gpusim.__all__ if not re.search(f"`{name}`", text)] == []
