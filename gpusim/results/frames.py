"""Results as pandas and xarray objects."""

import json
import math
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpusim.errors import GpusimError
from gpusim.model.rates import Rates
from gpusim.results.simulation import QUANTILE_LEVELS, Simulation
from gpusim.results.sweep import Sweep

if TYPE_CHECKING:
    import xarray


def simulation_frame(result: Simulation) -> pd.DataFrame:
    frame = pd.DataFrame({"time": result.times, "mean": result.mean, "std": result.std})
    for level in QUANTILE_LEVELS if result.outcome.recording.quantiles else ():
        frame[f"{level:.1%}".replace(".0%", "%")] = result.quantile(level)
    frame = frame.assign(**result.survival_columns())
    frame.attrs.update(result.summary().items())
    return frame


def sweep_frame(result: Sweep) -> pd.DataFrame:
    frame = pd.DataFrame(result.columns)
    frame.attrs.update(result.summary().items())
    return frame


def _xarray() -> ModuleType:
    try:
        import xarray
    except ImportError:
        raise GpusimError("This needs xarray. Install it with: pip install xarray") from None
    return xarray


def _attributes(summary: dict[str, Any]) -> dict[str, Any]:
    """netCDF 3 holds only text, floats and 32-bit integers, so the rest goes in as JSON."""

    def fits(value: Any) -> bool:
        return type(value) in (float, str) or (type(value) is int and abs(value) < 2**31)

    return {name: value if fits(value) else json.dumps(value) for name, value in summary.items()}


def _outputs(result: Simulation) -> "xarray.Dataset":
    """The optional outputs. `mean` and `std` are methods of a Dataset, so index them by name."""
    recording, data = result.outcome.recording, _xarray().Dataset()
    if not result.replicas:
        return data  # type: ignore[no-any-return]
    if recording.series or recording.quantiles or recording.trajectories:
        data.coords["time"] = result.times
    if recording.series:
        data["mean"], data["std"] = ("time", result.mean), ("time", result.std)
    for name, values in result.survival_columns().items():
        data[name] = "time", values
    if recording.quantiles:
        data.coords["level"] = list(QUANTILE_LEVELS)
        data["quantiles"] = ("level", "time"), [result.quantile(p) for p in QUANTILE_LEVELS]
    if recording.law:
        data.coords["compromised"] = np.arange(result.graph.nodes + 1)
        data["count_pmf"] = "compromised", result.count_pmf
    if recording.per_node:
        data.coords["node"] = list(result.labels)
        if result.graph.names():
            names = map(result.labels.display_name, range(result.graph.nodes))
            data["display_name"] = "node", [name or "" for name in names]
        data["node_q"] = "node", result.node_probabilities
    if recording.window is not None:
        data.coords["window_end"] = result.window_ends
        data["window_node_q"] = ("window_end", "node"), result.window_node_q
    if recording.trajectories:
        data.coords["replica"] = np.arange(result.replicas)
        data["trajectories"] = ("replica", "time"), result.trajectories
    return data  # type: ignore[no-any-return]


def simulation_dataset(result: Simulation) -> "xarray.Dataset":
    data = _outputs(result).assign(q=result.q, q_se=result.q_se)
    return data.assign_attrs(_attributes(result.summary()))


def sweep_dataset(result: Sweep) -> "xarray.Dataset":
    xr, grid = _xarray(), result.grid
    axes = {name: pd.unique(values) for name, values in zip(Rates._fields, grid.T, strict=True)}
    is_product = math.prod(map(len, axes.values())) == len(grid) and np.array_equal(
        np.stack(np.meshgrid(*axes.values(), indexing="ij"), -1).reshape(-1, 4), grid
    )
    coords: dict[str, Any] = {"graph": [graph.name for graph in result.graphs]}
    coords |= axes if is_product else {"point": np.arange(len(grid))}
    dims, shape = tuple(coords), tuple(map(len, coords.values()))
    if not is_product:
        coords |= {name: ("point", values) for name, values in zip(axes, grid.T, strict=True)}

    variables = {
        name: (dims, values.reshape(shape))
        for name, values in result.columns.items()
        if name not in coords
    }
    if replace(result.outcomes[0].recording, susceptibility=False).has_optional_outputs:
        parts = [_outputs(point) for point in result]
        rows = xr.concat(parts, "row", data_vars="all", join="outer", coords="minimal")
        coords |= rows.coords
        for name, array in rows.data_vars.items():
            variables[name] = dims + array.dims[1:], array.data.reshape(shape + array.shape[1:])
    return xr.Dataset(variables, coords, _attributes(result.summary()))  # type: ignore[no-any-return]
