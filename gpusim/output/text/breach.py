"""The report of `breach`."""

import numpy as np

from gpusim.arrays import Ints
from gpusim.output.text.blocks import Report, Table
from gpusim.output.text.explanation import figures, in_words
from gpusim.output.text.sampling import phases_line, rates_line
from gpusim.results.breach import Breach
from gpusim.wording import counted

_MOST_ROWS = 11


def whom(result: Breach) -> str:
    return "any of " * (len(result.to) > 1) + in_words(result.captions)


def start_text(result: Breach) -> str:
    start = result.provenance.initial
    return "the given hosts" if start == "nodes" else f"a {start} start"


def _median_line(result: Breach) -> str:
    (low, high), t_end = result.median_time_interval, result.schedule.t_end
    if low is None:
        return f"The median time to a breach is beyond t = {t_end:g}."
    median = f"beyond {t_end:g}" if result.median_time is None else f"{result.median_time:.4g}"
    interval = f"{low:.4g} or more" if high is None else f"{low:.4g} to {high:.4g}"
    return f"Median time to a breach: {median} (95% interval {interval})."


def _shown_samples(result: Breach) -> Ints:
    """In round steps, up to where every replica has been breached."""
    last = min(int(np.searchsorted(result.tally.hits, result.replicas)), len(result.times) - 1)
    steps = (step * 10**power for power in range(8) for step in (1, 2, 5))
    step = next(step for step in steps if last <= step * _MOST_ROWS)
    return np.append(np.arange(0 if result.prospect.at_start else step, last, step), last)


def report(result: Breach) -> Report:
    t_end = result.schedule.t_end
    if not result.reachable:
        yield (
            f"No attack can reach {whom(result)} by t = {t_end:g}: no chain of links leads there "
            "from an entry or from a host that starts compromised."
            if t_end
            else f"The start does not include {whom(result)}, and t-end is 0."
        )
        yield "The probability of a breach is 0."
        return
    if result.prospect.certain:
        one = "One of " * (len(result.to) > 1) + in_words(result.captions)
        yield f"{one} is compromised at the start, so the probability of a breach is 1."
        return
    samples = np.append(_shown_samples(result), len(result.times) - 1)
    *rows, (_, value, interval) = (
        [f"{time:g}", *figures(mean, (low, high))]
        for time, (mean, _, low, high) in zip(
            result.times[samples], result.at_samples(samples).tolist(), strict=True
        )
    )
    yield (
        f"Probability that {whom(result)} has been compromised by t = {t_end:g}: {value} "
        f"(95% interval {interval})."
    )
    yield _median_line(result)
    if result.tally.hits[-1]:
        yield ""
        yield Table(["by time", "probability", "95% interval"], rows)
    else:
        yield "A breach is possible, but no replica saw one. More replicas narrow the interval."
    yield ""
    yield rates_line(result.rates)
    if phases := result.phases:
        yield phases_line(phases.rows, phases.period)
    yield f"{counted(result.replicas, 'replica')} from {start_text(result)}."
    if target := result.provenance.target_se:
        cap = result.provenance.max_replicas
        yield f"Target: a standard error under {target:g}, with at most {cap:,} replicas."
    yield f"Seed {result.seed}, back end {result.provenance.backend}."
