"""A program written against the release keeps working, and its seeds give the same figures.

released.json is what this file prints when the release's Python runs it from the release's
checkout. Today's code may have more than it lists, and never less.
"""

import inspect
import io
import json
import re
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import chdir, redirect_stdout, suppress
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import get_args

import pytest
import typer

import gpusim
import gpusim.output.plots
from gpusim.cli.app import app, main

FILES = {
    "hosts.csv": "node,recovery_scale,value\n0,2,5\n1,1,2\n2,1,1\n3,1,1\n4,1,1\n5,1,1\n",
    "degrees.csv": "degree,count\n1,700\n4,290\n60,10\n",
}
SMALL = "--replicas 40 --t-end 6 --seed 1 --method uniformized"
OUTPUTS = "--per-node --window 2 --trajectories"
SEEDED = {
    "simulate": f"simulate star:n=6 {OUTPUTS} {SMALL}",
    "simulate steady": f"simulate ring:n=40 --initial steady {SMALL}",
    "simulate to a target": f"simulate ring:n=6 --target-se 0.012 --out target {SMALL}",
    "sweep": f"sweep ring:n=6 star:n=6 --gamma 0.1,0.2 --theory --series --quantiles --law "
    f"{OUTPUTS} --out grid {SMALL}",
    "sweep steady": f"sweep regular:n=20,degree=3 --alpha 0.05,20 --initial steady {SMALL}",
    "compare": f"compare complete:n=6 ring:n=6 {SMALL}",
    "compare secure": f"compare random:n=40,p=0.1 power-law:n=40,min-degree=2,exponent=3 "
    f"--initial secure {SMALL}",
    "tune": f"tune star:n=6 --omega 0.03 --budget 0.04 {SMALL}",
    "risk": f"risk star:n=6 --threshold 1/2 --epsilon 0.3 --find all {SMALL}",
}
LINES = SEEDED | {
    "graph": "graph star:n=6",
    "solve": "solve star:n=6 --per-node --nodes hosts.csv --alpha 0,0.05",
    "solve degrees": "solve --histogram degrees.csv",
    "compare degrees": "compare regular:n=1e9,degree=5 degrees.csv",
    "harden": "harden star:n=6 --budget 1 --nodes hosts.csv --replicas 40 --t-end 6 --seed 1",
    "harden links": "harden star:n=2 --budget 1 --links --replicas 40 --t-end 6 --seed 1",
    "show simulation": "show target",
    "show sweep": "show grid",
    "devices": "devices",
}
FIGURE = re.compile(r"(^|\.)((q|drop|lead|difference|probability)(_se)?|replicas|value|estimate)$")


@cache
def documents():
    """What each command line prints with --json."""
    printed = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        for name, line in LINES.items():
            with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
                main([*line.split(), "--json"])
            printed[name] = json.loads(out.getvalue() or "{}")
    return printed


def entries(value, path=""):
    """Every value within a document, by its dotted keys. A list's items share its path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}{key}", item
            yield from entries(item, f"{path}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from entries(item, path)


def keys(line):
    return {path for path, _ in entries(documents()[line])}


def figures(line):
    found = {}
    for path, value in entries(documents()[line]):
        if FIGURE.search(path):
            found.setdefault(path, []).append(value)
    return found


@cache
def results():
    small = {"replicas": 40, "t_end": 6, "seed": 1}
    kept = {"per_node": True, "window": 2, "trajectories": True, "initial": "steady", **small}
    graph, more = "star:n=6", {"series": True, "quantiles": True, "law": True, "theory": True}
    with warnings.catch_warnings(action="ignore", category=gpusim.GpusimWarning):
        return {
            "graph": gpusim.graph(graph),
            "simulate": gpusim.simulate(graph, **kept),
            "sweep": gpusim.sweep(graph, gamma=[0.1, 0.2], **kept, **more),
            "solve": gpusim.solve(graph, per_node=True),
            "compare": gpusim.compare("complete:n=6", "ring:n=6", **small),
            "tune": gpusim.tune(graph, omega=0.03, budget=0.04, **small),
            "risk": gpusim.risk(graph, threshold=0.5, epsilon=0.3, find="beta", **small),
            "harden": gpusim.harden(graph, budget=1, **small),
            "devices": gpusim.devices()[0],
        }


def reach(path):
    """The object at a dotted path from a result. A list or mapping stands for its first item."""
    function, *names = path.split(".")
    found = results()[function]
    for name in names:
        found = getattr(found, name)
        found = list(found.values()) if isinstance(found, Mapping) else found
        found = found[0] if type(found) in (list, tuple) and found else found
    return found


def columns(function):
    """The names in a result's tables."""
    result = results()[function]
    found = {f"pandas {name}" for name in result.to_pandas().columns}
    if hasattr(result, "to_xarray"):
        found |= {f"xarray {name}" for name in result.to_xarray().variables}
    return found


def flags(command):
    """Each spelling, followed by a value if it takes one and by dots if it may be repeated."""
    group = typer.main.get_command(app)
    return {
        flag + " X" * (not each.is_flag) + "..." * each.multiple
        for each in (group.commands[command] if command else group).params
        if each.param_type_name == "option"
        for flag in (*each.opts, *each.secondary_opts)
    }


def parameters(function):
    """Those that may be positional, in order, and the default of each that may be named."""
    positional, defaults = [], {}
    for name, each in inspect.signature(function).parameters.items():
        if each.kind == each.VAR_KEYWORD:
            # The release says that these are as in `simulate`, but for a steady start.
            shared = inspect.signature(gpusim.simulate).parameters
            for key in get_args(each.annotation)[0].__annotations__:
                default = shared[key].default if key in shared else None
                defaults[key] = "steady" if key == "initial" else default
        elif each.kind == each.VAR_POSITIONAL:
            positional.append("*")
        else:
            positional += [name] * (each.kind != each.KEYWORD_ONLY)
            defaults[name] = "required" if each.default is each.empty else each.default
    return {"positional": positional, "defaults": json.loads(json.dumps(defaults))}


def record():
    manual = "".join(page.read_text() for page in (Path("README.md"), *Path("docs").glob("*.md")))
    named = set(
        re.findall(r"\w+", " ".join(re.findall(r"```python.*?```|`[^`\n]+`", manual, re.S)))
    )
    functions = [n for n in gpusim.__all__ if inspect.isfunction(getattr(gpusim, n))]
    attributes, methods, paths, kinds = {}, {}, list(results()), set()
    for path in paths:
        kind = type(reach(path))
        # A class is listed once for each result, and a Simulation only where it kept every output.
        seen = path.split(".")[0] * (kind is not gpusim.Simulation), kind
        if seen in kinds or not kind.__module__.startswith("gpusim"):
            continue
        kinds.add(seen)
        names = [name for name in dir(reach(path)) if name[0] != "_" and not hasattr(tuple, name)]
        special = [name for name in ("__getitem__", "__iter__", "__len__") if hasattr(kind, name)]
        attributes[path] = names + special
        for name in names:
            if inspect.ismethod(member := getattr(reach(path), name)):
                methods[f"{path}.{name}"] = parameters(member)
            elif name in named:
                paths.append(f"{path}.{name}")
    classes = {name: getattr(gpusim, name) for name in gpusim.__all__ if name not in functions}
    return {
        "names": gpusim.__all__,
        "bases": {name: [base.__name__ for base in kind.__mro__] for name, kind in classes.items()},
        "functions": {
            n: parameters(attrgetter(n)(gpusim)) for n in [*functions, "output.plots.draw"]
        },
        "attributes": attributes,
        "methods": methods,
        "columns": {n: sorted(columns(n)) for n in results() if hasattr(results()[n], "to_pandas")},
        "flags": {
            name: sorted(flags(name)) for name in ["", *typer.main.get_command(app).commands]
        },
        "keys": {line: sorted(keys(line)) for line in LINES},
        "figures": {line: figures(line) for line in SEEDED},
    }


if __name__ == "__main__":
    print(json.dumps(record(), indent=1))
    raise SystemExit

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def each(part):
    return pytest.mark.parametrize(("name", "released"), RELEASED[part].items(), ids=RELEASED[part])


def assert_takes(function, released):
    today = parameters(function)
    assert today["positional"][: len(released["positional"])] == released["positional"]
    changed = {
        name: (old, new)
        for name, old in released["defaults"].items()
        if (new := today["defaults"].get(name, "gone")) != old
        and (old != "required" or new == "gone")
    }
    assert changed == {}
    required = {name for name, default in today["defaults"].items() if default == "required"}
    assert required <= released["defaults"].keys()


def test_names():
    assert set(RELEASED["names"]) <= set(gpusim.__all__)
    assert gpusim.__version__
    for name, bases in RELEASED["bases"].items():
        assert set(bases) <= {base.__name__ for base in getattr(gpusim, name).__mro__}


@each("functions")
def test_a_functions_parameters(name, released):
    if name == "harden":  # Without a number, it now runs until the objective is known to 1%.
        released = released | {"defaults": released["defaults"] | {"replicas": None}}
    assert_takes(attrgetter(name)(gpusim), released)


@each("attributes")
def test_attributes(name, released):
    assert [attribute for attribute in released if not hasattr(reach(name), attribute)] == []


@each("methods")
def test_a_methods_parameters(name, released):
    assert_takes(reach(name), released)


@each("columns")
def test_columns(name, released):
    pytest.importorskip("xarray")
    assert set(released) - columns(name) == set()


@each("flags")
def test_flags(name, released):
    today = flags(name)
    assert set(released) - today - {flag.removesuffix("...") for flag in today} == set()


@each("keys")
def test_json_keys(name, released):
    assert set(released) - keys(name) == set()


@each("figures")
def test_seeded_figures(name, released):
    today = figures(name)
    for path, values in released.items():
        same = [value and pytest.approx(value, rel=1e-12, abs=0) for value in values]
        assert today.get(path) == same, path
