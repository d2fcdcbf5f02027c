"""What `compare`, `tune`, `risk` and `harden` share: their options, and how a result leaves."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from gpusim.output.plots import check_plot_path, save_plot

from . import options
from .reports import print_footer
from .terminal import number, print_json, say

if TYPE_CHECKING:
    from gpusim.model.rates import Rates
    from gpusim.results.difference import Difference
    from gpusim.results.sampling import Sampling
    from gpusim.results.simulation import Simulation


class _Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


Result = TypeVar("Result", bound=_Result)

_SHARED: dict[str, tuple[object, object]] = {
    "alpha": (options.Alpha, 0.05),
    "beta": (options.Beta, 0.2),
    "gamma": (options.Gamma, 0.1),
    "eta": (options.Eta, 0),
    "replicas": (options.Replicas, 1000),
    "seed": (options.Seed, None),
    "t_end": (options.TEnd, 330),
    "dt": (options.Dt, 1),
    "burn_in": (options.BurnIn, None),
    "initial": (options.Initial, "steady"),
    "max_look_back": (options.MaxLookBack, None),
    "nodes": (options.Nodes, None),
    "backend": (options.Backend, "auto"),
    "method": (options.Method, "auto"),
    "threads": (options.Threads, None),
    "scheduler": (options.Scheduler, None),
    "directed": (options.Directed, None),
    "weight": (options.Weight, None),
    "format": (options.Format, None),
    "source": (options.Source, None),
    "target": (options.Target, None),
    "encoding": (options.Encoding, None),
    "decimal": (options.Decimal, None),
    "plot": (options.Plot, None),
    "json": (options.Json, False),
}


def study_command(
    show: Callable[[Result], None],
) -> Callable[[Callable[..., Result]], Callable[..., None]]:
    """Give a command the shared options, which it takes as **shared, and print its result."""

    def decorate(run: Callable[..., Result]) -> Callable[..., None]:
        @functools.wraps(run)
        def command(plot: Any, json: bool, **arguments: Any) -> None:
            if plot:
                check_plot_path(plot)
            result = run(**arguments, progress=True)
            if json:
                print_json(result.to_dict())
            else:
                show(result)
            if plot:
                save_plot(result, plot)

        *own, _ = inspect.signature(run).parameters.values()
        parameters = own + [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value, annotation=kind)
            for name, (kind, value) in _SHARED.items()
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def span(ends: tuple[float, float]) -> str:
    return "{} to {}".format(*map(number, ends))


def q_text(point: "Simulation") -> str:
    return span(point.q_bracket) if point.unmet else number(point.q)


def difference_text(difference: "Difference") -> str:
    low, high = difference.bracket
    return number(difference.mean) if low == high else span(difference.bracket)


def rates_line(rates: "Rates") -> str:
    return "Rates: " + ", ".join(f"{name} {rate:g}" for name, rate in rates._asdict().items()) + "."


def print_sampling(sampling: "Sampling") -> None:
    if not sampling.steady:
        say("These figures are the steady state's only if the burn-in was long enough.")
    elif sampling.unmet:
        say(
            f"In {sampling.unmet:,} of {sampling.replicas:,} replicas the two lanes had not met "
            f"at the look-back limit of {sampling.look_back:.4g}. None was dropped: a range is the "
            "rigorous bracket between the lanes. Raise --max-look-back to narrow it."
        )
    else:
        longest = f"Longest look-back: {sampling.look_back:.4g}."
        say(f"Each start is an exact steady-state draw. {longest}")
    print_footer(sampling.to_dict())
