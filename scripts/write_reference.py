"""Write docs/reference.md from the options and the docstrings."""

import inspect
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path

import gpusim
from gpusim.options.request import GROUPS, OptionSpec, Request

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
keywords with `_` for `-`; `help()` on one explains them all. All that follows the graph must be
given by keyword. Where a command takes a file, the function also takes Python values: a networkx or
igraph graph, a DataFrame, a sparse matrix, a list of nodes. `progress=True` shows progress, and a
function given there gets the fraction done. Notes go to the `gpusim` logger.

Every result has the same manners:

| on a result | gives |
|---|---|
| `print(result)` | the command's report; a notebook shows it as HTML |
| `to_dict()` | what `--json` prints. Each key is also an attribute. |
| `to_pandas()` | its main table |
| `plot()`, `plot(path)` | its picture as a matplotlib figure, saved if a path is given |
| `seed` | what repeats it; None if nothing was random |

| name | meaning |
|---|---|"""


def _row(name: str, option: OptionSpec) -> str:
    flag = f"--{name.replace('_', '-')}" + f" / --{option.off}" * bool(option.off)
    usage = " ".join(filter(None, [flag, option.metavar]))
    default = "Required." if option.required else option.default_text
    default = f"Default: {default}." if default and not option.required else default or ""
    return f"| `{usage}` | {option.help} {default}".rstrip().replace("<", "&lt;") + " |"


def _table(rows: Iterable[str]) -> str:
    return "\n".join(["| option | meaning |", "|---|---|", *rows]) + "\n"


def _commands() -> Iterator[str]:
    # By name, since type checkers know cli/ only where it lies in the checkout.
    requests: dict[str, type[Request]] = import_module("gpusim.cli.app").REQUESTS
    rows = {
        command: {
            _row(name, option): option
            for name, option in sorted(kind.options().items(), key=lambda item: item[1].place)
            if option.cli and not option.positional
        }
        for command, kind in requests.items()
    }
    uses = Counter(row for own in rows.values() for row in own)
    commonest = {row.split()[1]: row for row, count in reversed(uses.most_common()) if count > 2}
    shared = {
        row: x for own in rows.values() for row, x in own.items() if row in commonest.values()
    }
    for command, kind in requests.items():
        arguments = (
            f"{each.metavar}{'...' * each.repeated}" if each.required else f"[{each.metavar}]"
            for each in kind.options().values()
            if each.positional
        )
        yield f"## {command}\n\n`{' '.join(['gpusim', command, *arguments])}`: {kind.__doc__}\n"
        if own := [row for row in rows[command] if row not in shared]:
            yield _table(own)
        common = [f"{row.split()[1].rstrip('`')}`" for row in rows[command] if row in shared]
        also = f"Also {', '.join([*common, '`--json`'])}."
        yield textwrap.fill(also, 100, break_on_hyphens=False) + "\n"
    yield "## Shared options\n"
    for group in GROUPS:
        if members := [row for row, option in shared.items() if option.group == group]:
            yield f"### {group}\n\n{_table(members)}"


def _python() -> Iterator[str]:
    yield PYTHON
    for name in sorted(gpusim.__all__, key=lambda name: (name[0].isupper(), name)):
        summary = (inspect.getdoc(getattr(gpusim, name)) or "").split("\n\n")[0]
        yield f"| `{name}` | {' '.join(summary.split())} |"


def reference() -> str:
    return "\n".join([INTRODUCTION, *_commands(), *_python()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
