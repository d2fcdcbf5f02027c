"""`report` as a user runs it: its time on the AS graph, and its page's size on a million hosts."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import SHARED_GRAPHS, hardware, print_table

AS_GRAPH = str(SHARED_GRAPHS / "as20000102.txt")
RARE = "--alpha", "0.001", "--beta", "1", "--gamma", "0.05"
CASES = {
    "as": ("AS graph, default rates", [AS_GRAPH]),
    "target": ("AS graph, little compromise, one target", [AS_GRAPH, *RARE, "--to", "100"]),
    "million": ("10^6 hosts, one fix", ["regular:n=1e6,degree=4", *RARE, "--budget", "1"]),
}


def rows(names: list[str]) -> Iterator[list[str]]:
    program = sys.executable, "-c", "from gpusim.cli.app import main; main()"
    for title, arguments in map(CASES.__getitem__, names):
        with tempfile.TemporaryDirectory() as folder:
            page, began = Path(folder, "report.html"), time.perf_counter()
            command = *program, "report", *arguments, "--seed", "1", "--out", str(page)
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            seconds, size = time.perf_counter() - began, page.stat().st_size
        yield [title, f"{seconds:.0f} s", f"{size / 1e6:.2f} MB"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, help="million takes minutes, and runs only so")
    only = parser.parse_args().only
    print(hardware())
    print_table(["network", "time", "page"], rows([only] if only else ["as", "target"]))
