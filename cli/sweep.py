"""The `sweep` command."""

from typing import Annotated

from typer import Option

import gpusim

from . import options
from .reports import print_sweep
from .stopping import stopping_cleanly
from .terminal import print_json

Theory = Annotated[bool, Option("--theory", help="Add what `solve` says at each point.")]
Series = Annotated[
    bool, Option("--series", help="Keep C's mean and spread over time, for --json or --out.")
]
Quantiles = Annotated[bool, Option("--quantiles", help="Likewise, its quantiles over time.")]
Law = Annotated[bool, Option("--law", help="Likewise, its law after the burn-in.")]


def sweep(
    graphs: options.GraphArguments,
    alpha: options.AlphaAxis = None,
    beta: options.BetaAxis = None,
    gamma: options.GammaAxis = None,
    eta: options.EtaAxis = None,
    points: options.Points = None,
    replicas: options.Replicas = 1000,
    target_se: options.TargetSe = None,
    max_replicas: options.MaxReplicas = None,
    seed: options.Seed = None,
    t_end: options.TEnd = 330,
    dt: options.Dt = 1,
    burn_in: options.BurnIn = None,
    initial: options.Initial = "secure",
    max_look_back: options.MaxLookBack = None,
    nodes: options.Nodes = None,
    theory: Theory = False,
    series: Series = False,
    quantiles: Quantiles = False,
    law: Law = False,
    per_node: options.PerNode = False,
    window: options.Window = None,
    trajectories: options.Trajectories = False,
    backend: options.Backend = "auto",
    method: options.Method = "auto",
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    directed: options.Directed = None,
    weight: options.Weight = None,
    format: options.Format = None,
    source: options.Source = None,
    target: options.Target = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """How much is compromised at each point of a parameter grid?"""
    with stopping_cleanly(out):
        result = gpusim.sweep(
            graphs,
            alpha=alpha,
            beta=beta,
            gamma=gamma,
            eta=eta,
            points=points,
            replicas=replicas,
            target_se=target_se,
            max_replicas=max_replicas,
            seed=seed,
            t_end=t_end,
            dt=dt,
            burn_in=burn_in,
            initial=initial,
            max_look_back=max_look_back,
            nodes=nodes,
            theory=theory,
            series=series,
            quantiles=quantiles,
            law=law,
            per_node=per_node,
            window=window,
            trajectories=trajectories,
            backend=backend,
            method=method,
            threads=threads,
            scheduler=scheduler,
            out=out,
            plot=plot,
            progress=True,
            **options.reading(directed, weight, format, source, target, encoding, decimal),
        )
    if json:
        print_json(result.to_dict())
    else:
        print_sweep(result)
