"""What a finished run adds to its directory: tables for other programs, and theory's columns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats
from gpusim.errors import warn
from gpusim.io.tables.csv_files import write_csv
from gpusim.results.simulation import QUANTILE_LEVELS, Simulation
from gpusim.results.sweep import Sweep
from gpusim.runs.archive import Damaged, open_archive, write_archive
from gpusim.runs.files import writing_to

_THEORY = "theory.npz"


def _write_columns(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    with writing_to(path.parent):
        write_csv(path, columns)


def write_summary(directory: Path, result: Sweep) -> None:
    _write_columns(directory / "summary.csv", result.columns)


def write_details(directory: Path, result: Simulation) -> None:
    series: dict[str, NDArray[Any]] = {"time": result.times, "mean": result.mean, "std": result.std}
    series |= {f"quantile_{level}": result.quantile(level) for level in QUANTILE_LEVELS}
    _write_columns(directory / "series.csv", series | result.survival_columns())
    if result.outcome.recording.per_node:
        labels = np.array(list(result.labels), object)
        nodes = {"node": labels, "q": result.node_probabilities}
        if result.graph.names():
            names = map(result.labels.display_name, range(len(labels)))
            nodes["name"] = np.array(list(names), object)
        _write_columns(directory / "nodes.csv", nodes)


def write_theory(directory: Path, run: str, columns: Mapping[str, Floats]) -> None:
    arrays = [(name, np.asarray(values, "<f8")) for name, values in columns.items()]
    with writing_to(directory):
        write_archive(
            directory / _THEORY, [("index", {"run": run, "columns": [*columns]}), *arrays]
        )


def read_theory(directory: Path, run: str) -> dict[str, Floats]:
    """Empty if there is none."""
    try:
        with open_archive(directory / _THEORY) as archive:
            index = archive.document("index")
            if index["run"] == run:
                return {name: archive.array(name).astype(np.float64) for name in index["columns"]}
    except FileNotFoundError:
        return {}
    except Damaged:
        pass
    warn(f"{directory / _THEORY} is damaged and was left out. A sweep with --theory rebuilds it.")
    return {}
