"""From a run directory to a result, without the graph."""

import math
from collections.abc import Sequence
from functools import partial

from gpusim.engine.plan import Recording
from gpusim.errors import InputError, warn
from gpusim.model.schedule import Schedule
from gpusim.options.types import FilePath
from gpusim.results.outcome import Outcome
from gpusim.results.provenance import GraphInfo, PhaseInfo, Provenance
from gpusim.results.simulation import Simulation
from gpusim.results.sweep import Sweep
from gpusim.runs.directory import as_directory
from gpusim.runs.exports import read_theory
from gpusim.runs.inputs import INPUTS, Inputs, read_description
from gpusim.runs.ledger import Ledger, tallies_of
from gpusim.runs.manifest import MANIFEST, Manifest, rule_of
from gpusim.runs.stopping import StoppingRule
from gpusim.runs.store import PieceStore


def stored_provenance(manifest: Manifest, store: PieceStore, finished: bool = True) -> Provenance:
    return Provenance(
        seed=manifest["seed"],
        backend="+".join(store.backends) or "none",
        initial=manifest["initial"],
        versions=manifest["versions"],
        finished=finished,
        target_se=manifest["target_se"],
        max_replicas=manifest["max_replicas"],
    )


def _outcome(manifest: Manifest, inputs: Inputs, held: Ledger, index: int) -> Outcome:
    graph = manifest["graphs"][index]
    info = GraphInfo(
        name=manifest["graph_names"][index],
        nodes=graph["nodes"],
        edges=graph["edges"],
        directed=graph["directed"],
        fingerprint=graph["fingerprint"],
        network_fingerprint=graph["network_fingerprint"],
        labels=inputs.labels[index],
        mean_degree=graph["mean_degree"],
    )
    return Outcome(
        graph=info,
        points=inputs.points,
        schedule=Schedule(manifest["t_end"], manifest["dt"], manifest["burn_in"]),
        recording=Recording(**manifest["keep"], window=manifest["window"]),
        start=graph.get("initial", manifest["initial"]),
        packs=inputs.packs[index],
        total_rates=[pack["total_rate"] for pack in graph["packs"]],
        tallies=tallies_of(held, index, len(graph["packs"])),
        exposed=graph.get("exposed", True),
        phases=PhaseInfo(**graph["phases"]) if "phases" in graph else None,
    )


def _count_replicas(
    outcomes: Sequence[Outcome], rule: StoppingRule, held: Ledger
) -> tuple[int, int]:
    """Summed over the points: those that are done, and those that the run is likely to end with."""
    expected = sum(
        len(pack.points) * rule.expected(held.get((graph, index)), partial(outcome.error_of, index))
        for graph, outcome in enumerate(outcomes)
        for index, pack in enumerate(outcome.packs)
    )
    return sum(int(outcome.replicas.sum()) for outcome in outcomes), expected


def load(directory: FilePath) -> Simulation | Sweep:
    """The result that `simulate` or `sweep` saved in `directory`, as far as it has got.

    An unfinished run gives a warning and `finished` False, and NaN at points not yet begun.
    """
    path = as_directory(directory)
    if path.name == MANIFEST and path.is_file():
        path = path.parent
    if not path.is_dir():
        problem = "is a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Name the directory that was given to --out.")
    manifest, inputs = read_description(path)
    if manifest is None and inputs is None:
        raise InputError(
            f"{path} holds no readable gpusim run. Name the directory that was given to --out."
        )
    if manifest is None or inputs is None:
        raise InputError(
            f"{path / (INPUTS if manifest else MANIFEST)} is missing, damaged or edited. Repeat "
            "the command that made the run: it rebuilds this file and keeps the saved work."
        )
    store = PieceStore(path, manifest["run"], manifest["keep"])
    for piece in store.damaged:
        warn(f"{piece} is damaged and was left out.")
    outcomes = [_outcome(manifest, inputs, store.held, at) for at in range(len(inputs.packs))]
    done, expected = _count_replicas(outcomes, rule_of(manifest), store.held)
    if done < expected:
        warn(
            f"The run in {path} is unfinished: {math.floor(100 * done / expected)}% of its "
            "replicas are saved. Unless it is still running, repeat its command to carry on."
        )
    provenance = stored_provenance(manifest, store, done >= expected)
    result = Sweep(outcomes, provenance, read_theory(path, manifest["run"]))
    return result[0] if manifest["command"] == "simulate" else result
