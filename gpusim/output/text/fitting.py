"""The report of `fit`."""

import math

from gpusim.output.text.blocks import Report, Table, Verbatim, count
from gpusim.results.fitting import Fit
from gpusim.wording import counted

_EVENTS = {"alpha": "attack from outside", "beta": "clean-up", "gamma": "attack along a link"}


def _rate(value: float) -> str:
    return f"{value:.4g}" if math.isfinite(value) else "-"


def p_text(p_value: float) -> str:
    return "p < 1e-9" if p_value < 1e-9 else f"p = {p_value:.2g}"


def headline(result: Fit) -> str:
    rates = (
        f"{name} {_rate(r.value) if r.exposure else 'unknown'}" for name, r in result.rates.items()
    )
    return f"Rates per {result.unit[:-1]}: {', '.join(rates)}"


def extent(result: Fit) -> str:
    replicas = f", in {result.replicas:,} replicas" * (result.replicas > 1)
    return f"{counted(result.incidents, 'incident')} from {result.start} to {result.end}{replicas}"


def _tell_origins(result: Fit) -> Report:
    low, high = (f"{share:.0%}" for share in result.lateral_share_interval)
    if not result.compromises:
        yield "No compromise began in this time, so alpha and gamma have only upper limits."
    elif result.rates["alpha"].exposure and result.rates["gamma"].exposure:
        if result.separable:
            yield f"From {low} to {high} of compromises come from another host."
        else:
            yield (
                f"The log cannot tell alpha from gamma: anywhere from {low} to {high} of "
                "compromises may come from another host, and the higher one rate is, the lower the "
                "other. Fill in some sources, or use a longer log."
            )
    for name in (name for name, rate in result.rates.items() if not rate.exposure):
        yield f"The log says nothing of {name}, since it had no chance to act."


def _tell_dwell(result: Fit) -> Report:
    p_value, beta = result.estimate.dwell.p_value, result.rates["beta"].value
    if beta > 0:
        scaled = ", at a recovery_scale of 1" * result.estimate.dwell.scaled
        yield f"The mean dwell time is {count(1 / beta)} {result.unit}{scaled}."
    if p_value is None:
        yield "There are too few clean-ups to test whether dwell times are exponential."
    elif result.exponential:
        yield f"Dwell times may well be exponential, as the model assumes ({p_text(p_value)})."
    else:
        yield (
            f"Dwell times are not exponential, though the model assumes so ({p_text(p_value)}). "
            "Beta still matches their mean, but its interval and any simulation are approximate. "
            "--plot shows how they differ; if some hosts are cleaned sooner than others, give them "
            "a recovery_scale."
        )


def report(result: Fit) -> Report:
    yield f"{headline(result)}."
    yield ""
    rows = [
        [
            *(name, _EVENTS[name], _rate(rate.value), " to ".join(map(_rate, rate.interval))),
            *(f"{rate.events:,.0f}", count(rate.exposure)),
        ]
        for name, rate in result.rates.items()
    ]
    yield Table(
        ["rate", "of", "estimate", "95% interval", "events", f"{result.unit} at risk"], rows, 2
    )
    yield ""
    yield from _tell_origins(result)
    yield from _tell_dwell(result)
    estimate = result.estimate
    yield ""
    yield f"{result.log}: {extent(result)}."
    yield f"Compromises in that time: {result.compromises:,}, {estimate.traced:,} with a source."
    if estimate.tied:
        yield (
            f"For {estimate.tied:,}, a neighbour changed state at the same written time. The fit "
            "averages over the likely orders."
        )
    yield ""
    if (saved := result.saved) is None:
        yield "To carry the uncertainty of the rates to q, save draws of them with --out FILE.csv."
    else:
        yield f"Saved {counted(saved.count, 'draw')} of the rates, with seed {saved.seed}."
        yield "To carry their uncertainty to q, run:"
        yield Verbatim(saved.command)
