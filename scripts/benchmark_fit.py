"""How well and how fast `fit` works, on logs from the tests' independent simulator.

python scripts/benchmark_fit.py [--only coverage|dates|speed|example] [--logs N]

`example` runs only when it is named, and writes the docs' example log and its figure again.
"""

import argparse
import contextlib
import csv
import json
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from timing import hardware, print_table

import gpusim
from gpusim.arrays import Floats

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
peer = import_module("support.incidents")

RATES = ("alpha", "beta", "gamma")
EXAMPLE = ROOT / "docs" / "example"
OFFICE_RATES = (0.001, 0.1, 0.02)


def office() -> Any:
    graph = nx.from_pandas_edgelist(pd.read_csv(EXAMPLE / "office.csv", comment="#"))
    nodes = pd.read_csv(EXAMPLE / "office-nodes.csv", comment="#", index_col="node")
    return peer.Site(graph, nodes.to_dict())


def fitted(site: Any, rows: list[Any], start: Any, end: Any, truth: Sequence[float]) -> Floats:
    """[rate, 3]: the estimate and the ends of its interval, over the truth."""
    weight = "weight" if nx.is_weighted(site.graph) else None
    found = gpusim.fit(
        site.graph, incidents=rows, nodes=site.scales or None, weight=weight, start=start, end=end
    ).rates
    rates = zip(found.values(), truth, strict=True)
    return np.array([np.divide([rate.value, *rate.interval], true) for rate, true in rates])


def covered(fits: Floats) -> list[str]:
    return [f"{share:.0%}" for share in ((fits[..., 1] <= 1) & (fits[..., 2] >= 1)).mean(0)]


def coverage(logs: int) -> Iterator[list[str]]:
    settings = [
        ("the office, 90 days", office(), OFFICE_RATES, 90),
        ("the office, a year", office(), OFFICE_RATES, 365),
        ("100 hosts, directed and weighted", peer.uneven_site(100, True), (0.002, 0.1, 0.015), 365),
    ]
    for name, site, truth, days in settings:
        fits, sizes = [], []
        for seed in range(4 * logs):
            rows = peer.untraced(peer.simulate_log(site, *truth, 100 + days, seed))
            fits.append(fitted(site, rows, 100, 100 + days, truth))
            sizes.append(sum(row[1] > 100 for row in rows))
        yield [name, str(len(fits)), f"{np.mean(sizes):,.0f}", *covered(np.array(fits))]


def dates(logs: int) -> Iterator[list[str]]:
    """Each log is fitted with exact times and with dates, so that their difference is sharp."""
    site = peer.Site(nx.barabasi_albert_graph(200, 2, seed=1))
    for dwell, count in ((10, logs), (2, logs), (1, logs // 2), (0.5, logs // 2)):
        truth, days = [rate / dwell for rate in (0.01, 1, 0.15)], int(40 * dwell)
        exact, dated = np.empty((2, count, 3, 3))
        for seed in range(count):
            rows = peer.untraced(peer.simulate_log(site, *truth, days, seed))
            exact[seed] = fitted(site, rows, 0, days, truth)
            dated[seed] = fitted(site, peer.by_day(rows), peer.day(0), peer.day(days - 1), truth)
        shifts = 100 * (dated - exact)[..., 0]
        errors = shifts.std(0, ddof=1) / np.sqrt(count)
        biases = [f"{b:+.1f}% ± {e:.1f}" for b, e in zip(shifts.mean(0), errors, strict=True)]
        yield [f"{dwell:g}", str(count), *biases, ", ".join(covered(dated))]


def write_log(path: Path, rows: Iterable[Sequence[Any]], form: str | None, top: str = "") -> None:
    def spelt(days: float | None) -> object:
        if form is None or days is None:
            return days
        return (datetime(2025, 1, 1) + timedelta(days)).strftime(form)

    with path.open("w", newline="") as file:
        file.write(top)
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["host", "compromised", "cleaned", "source"])
        writer.writerows([host, spelt(a), spelt(b), *source] for host, a, b, *source in rows)


def speed() -> Iterator[list[str]]:
    """The whole command, from the start of Python."""
    graph = nx.relabel_nodes(nx.barabasi_albert_graph(10**5, 3, seed=1), "host-{}".format)
    truth = (0.0185, 0.1, 0.01)
    rows = peer.untraced(peer.simulate_log(peer.Site(graph), *truth, 365, 1))
    forms = {"numbers": None, "dates with times": "%d/%m/%Y %H:%M:%S", "dates alone": "%Y-%m-%d"}
    with tempfile.TemporaryDirectory() as folder:
        edges, log = Path(folder, "edges.csv"), Path(folder, "log.csv")
        nx.to_pandas_edgelist(graph).to_csv(edges, index=False)
        for name, form in forms.items():
            write_log(log, rows, form)
            start, end = ("2025-01-01", "2025-12-31") if form else ("0", "365")
            command = [str(Path(sys.executable).with_name("gpusim")), "fit", str(edges), "--json"]
            command += ["--incidents", str(log), "--start", start, "--end", end]
            began = time.perf_counter()
            found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            taken = time.perf_counter() - began
            errors = (f"{found[r] / true - 1:+.2%}" for r, true in zip(RATES, truth, strict=True))
            yield [name, f"{len(rows):,}", f"{taken:.1f} s", *errors]


def write_example() -> None:
    """A year of the office in its steady state, with the source known for one incident in four."""
    earlier, rng = 300, random.Random(1)
    rows = [
        [host, began - earlier, ended and ended - earlier, source if rng.random() < 0.25 else ""]
        for host, began, ended, source in peer.simulate_log(
            office(), *OFFICE_RATES, earlier + 365, 1
        )
        if ended is None or ended > earlier
    ]
    top = (
        "# Synthetic data: simulated on office.csv at alpha 0.001, beta 0.1 and gamma 0.02 a day.\n"
    )
    write_log(log := EXAMPLE / "office-incidents.csv", rows, "%Y-%m-%d", top)
    with contextlib.chdir(EXAMPLE):
        nodes, start, end = "office-nodes.csv", "2025-01-01", "2025-12-31"
        result = gpusim.fit("office.csv", nodes=nodes, incidents=log.name, start=start, end=end)
    result.plot().savefig(ROOT / "docs" / "figures" / "fit.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("coverage", "dates", "speed", "example"))
    parser.add_argument(
        "--logs", type=int, default=100, help="for each row of dates; 4 times as many for coverage"
    )
    arguments = parser.parse_args()
    if arguments.only == "example":
        return write_example()
    warnings.simplefilter("ignore", gpusim.GpusimWarning)
    biases, errors = ([f"{word} {rate}" for rate in RATES] for word in ("bias of", "error of"))
    tables = {
        "coverage": (["network", "logs", "incidents", *RATES], coverage(arguments.logs)),
        "dates": (["mean dwell, days", "logs", *biases, "coverage"], dates(arguments.logs)),
        "speed": (["times", "incidents", "taken", *errors], speed()),
    }
    print(hardware())
    for name, (header, rows) in tables.items():
        if arguments.only in (None, name):
            print_table(header, rows)


if __name__ == "__main__":
    main()
