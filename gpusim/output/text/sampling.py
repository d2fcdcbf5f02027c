"""How a report says what was run."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpusim.model.rates import Rates
from gpusim.output.text.blocks import Report, number, span
from gpusim.results.intervals import Difference
from gpusim.results.provenance import start_text
from gpusim.results.sampling import Sampling
from gpusim.results.simulation import Simulation
from gpusim.wording import counted


def q_text(point: Simulation) -> str:
    return span(point.q_bracket) if point.unmet else number(point.q)


def difference_text(difference: Difference) -> str:
    low, high = difference.bracket
    return number(difference.mean) if low == high else span(difference.bracket)


def rates_text(rates: Rates) -> str:
    return ", ".join(f"{name} {rate:g}" for name, rate in rates._asdict().items())


def rates_line(rates: Rates) -> str:
    return f"Rates: {rates_text(rates)}."


def sampling_lines(sampling: Sampling) -> Report:
    if not sampling.steady:
        yield "These figures are the steady state's only if the burn-in was long enough."
    elif sampling.unmet:
        yield (
            f"In {sampling.unmet:,} of {sampling.replicas:,} replicas, a secure and a wholly "
            f"compromised start still differed after {sampling.look_back:.4g} units of time. None "
            "was dropped: a range is the rigorous bracket between the two. Raise --max-look-back "
            "to narrow it."
        )
    else:
        yield "Each replica starts from an exact draw of the steady state."
    yield from footer(sampling.to_dict())


def phases_line(rows: Sequence[Mapping[str, Any]], period: float | None) -> str:
    again = f", repeated every {period:g}" if period else ""
    return f"{counted(len(rows), 'phase')} from t = {rows[0]['time']:g}{again}."


def footer(summary: dict[str, Any], most_replicas: int = 0) -> Report:
    start = start_text(summary["initial"])
    averaged = (
        f"{summary['burn_in']:g} < t <= {summary['t_end']:g}" if summary["t_end"] else "t = 0"
    )
    fewest = summary["replicas"]
    most = max(fewest, most_replicas)
    replicas = f"{fewest:,} to " * (fewest < most) + f"{most:,} replica{'s' * (most != 1)}"
    so_far = "" if summary.get("finished", True) else " so far (unfinished)"
    yield f"{replicas}{so_far} from {start}, averaged over {averaged}."
    if phases := summary.get("phases"):
        yield phases_line(phases, summary["period"])
    if target := summary.get("target_se"):
        cap = summary["max_replicas"]
        yield f"Target: a standard error under {target:g}, with at most {cap:,} replicas."
    yield f"Seed {summary['seed']}, back end {summary['backend']}, method {summary['method']}."
