"""Exact, fast simulation of compromise spreading on vulnerability graphs."""

from importlib import import_module
from typing import TYPE_CHECKING

from gpusim.errors import BackendError, GpusimError, GpusimWarning, InputError, ResourceError

if TYPE_CHECKING:
    from gpusim.analyses.breach import breach
    from gpusim.analyses.compare import compare
    from gpusim.analyses.ensembles import show, simulate, sweep
    from gpusim.analyses.explain import explain
    from gpusim.analyses.fit import fit
    from gpusim.analyses.graph import graph
    from gpusim.analyses.harden import harden
    from gpusim.analyses.report import report
    from gpusim.analyses.risk import risk
    from gpusim.analyses.solve import solve
    from gpusim.analyses.tune import tune
    from gpusim.engine.backends.choice import devices
    from gpusim.graphs.graph import Graph
    from gpusim.output.plots import save_plot
    from gpusim.results.base import Result
    from gpusim.results.breach import Breach
    from gpusim.results.comparison import Comparison
    from gpusim.results.explanation import Explanation
    from gpusim.results.fitting import Fit
    from gpusim.results.hardening import Hardening
    from gpusim.results.report import Report
    from gpusim.results.risk import Risk
    from gpusim.results.simulation import Simulation
    from gpusim.results.solution import Solution
    from gpusim.results.sweep import Sweep
    from gpusim.results.tuning import Tuning
    from gpusim.runs.loading import load

    __version__: str

# Loaded on first use, so that `gpusim --help` does not wait for numpy.
_HOMES = {
    "Breach": "results.breach",
    "Comparison": "results.comparison",
    "Explanation": "results.explanation",
    "Fit": "results.fitting",
    "Graph": "graphs.graph",
    "Hardening": "results.hardening",
    "Report": "results.report",
    "Result": "results.base",
    "Risk": "results.risk",
    "Simulation": "results.simulation",
    "Solution": "results.solution",
    "Sweep": "results.sweep",
    "Tuning": "results.tuning",
    "breach": "analyses.breach",
    "compare": "analyses.compare",
    "devices": "engine.backends.choice",
    "explain": "analyses.explain",
    "fit": "analyses.fit",
    "graph": "analyses.graph",
    "harden": "analyses.harden",
    "load": "runs.loading",
    "report": "analyses.report",
    "risk": "analyses.risk",
    "save_plot": "output.plots",
    "show": "analyses.ensembles",
    "simulate": "analyses.ensembles",
    "solve": "analyses.solve",
    "sweep": "analyses.ensembles",
    "tune": "analyses.tune",
}

__all__ = [
    "BackendError",
    "Breach",
    "Comparison",
    "Explanation",
    "Fit",
    "GpusimError",
    "GpusimWarning",
    "Graph",
    "Hardening",
    "InputError",
    "Report",
    "ResourceError",
    "Result",
    "Risk",
    "Simulation",
    "Solution",
    "Sweep",
    "Tuning",
    "breach",
    "compare",
    "devices",
    "explain",
    "fit",
    "graph",
    "harden",
    "load",
    "report",
    "risk",
    "save_plot",
    "show",
    "simulate",
    "solve",
    "sweep",
    "tune",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("gpusim")
        if name not in _HOMES:
            raise AttributeError(f"module 'gpusim' has no attribute {name!r}")
        return getattr(import_module(f"gpusim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
