"""Write docs/reference.md from the commands' help and the functions' signatures."""

import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

import typer

import gpusim

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
INTRODUCTION = """\
# Reference

`scripts/write_reference.py` writes this page.

Results go to stdout, and notes, warnings and progress to stderr. Bad input exits with 2. `--json`
prints one strict document, in which a figure that is not available is null. Each command's keys are
on its own page.
"""
PYTHON = """\
## Python

`gpusim.__all__` is the public API. Each command is a function of the same name, and its options are
keywords with `_` for `-`. A graph may also be a networkx graph, a scipy sparse matrix or a `Graph`.
All that follows the graph must be given by keyword, and `…` stands for the command's default.
`progress=True` shows progress, and a function given there gets the fraction done. A result's
`to_dict()` is what `--json` prints. Notes go to the `gpusim` logger.
"""


def _option_rows(rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    yield "| option | meaning |\n|---|---|"
    for name, meaning in rows:
        yield f"| `{name}` | {' '.join(meaning.split())} |".replace("<", "&lt;")
    yield ""


def _commands() -> Iterator[str]:
    # By name, since type checkers know cli/ only where it lies in the checkout.
    group: Any = typer.main.get_command(import_module("gpusim.cli.app").app)
    options, usages = {}, {}
    for name, command in group.commands.items():
        context = typer.Context(command)
        usages[name] = re.sub("[{}]", "", " ".join(command.collect_usage_pieces(context)[1:]))
        flags = (each for each in command.params if each.param_type_name == "option")
        options[name] = [each.get_help_record(context) for each in flags]
    uses = Counter(row for rows in options.values() for row in rows)
    shared = {row[0]: row for row, count in reversed(uses.most_common()) if count > 2}

    yield "## Options that several commands take\n"
    yield from _option_rows(row for row in uses if shared.get(row[0]) == row)
    for name, rows in options.items():
        usage = f"gpusim {name} {usages[name]}".strip()
        yield f"## {name}\n\n`{usage}`: {group.commands[name].help}\n"
        if own := [row for row in rows if shared.get(row[0]) != row]:
            yield from _option_rows(own)
        if common := [f"`{row[0].split()[0]}`" for row in rows if row not in own]:
            yield textwrap.fill(f"Also {', '.join(common)}.", 100, break_on_hyphens=False) + "\n"


def _parameters(function: Any) -> Iterator[str]:
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.VAR_KEYWORD:
            yield from (f"{key}=…" for key in get_args(parameter.annotation)[0].__annotations__)
        else:
            yield str(parameter.replace(annotation=parameter.empty))


def _python() -> Iterator[str]:
    yield PYTHON
    members = {name: getattr(gpusim, name) for name in gpusim.__all__}
    for name, function in members.items():
        if inspect.isfunction(function):
            call = f"{name}({', '.join(_parameters(function))})"
            wrapped = textwrap.fill(call, 96, subsequent_indent="    ")
            yield f"### gpusim.{name}\n\n```text\n{wrapped}\n```\n\n{inspect.getdoc(function)}\n"
    yield "### Classes\n\n| class | meaning |\n|---|---|"
    for name, kind in members.items():
        if inspect.isclass(kind):
            yield f"| `{name}` | {(kind.__doc__ or '').splitlines()[0]} |"


def reference() -> str:
    return "\n".join([INTRODUCTION, *_commands(), *_python()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
