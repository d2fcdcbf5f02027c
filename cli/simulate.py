"""The `simulate` command."""

import gpusim

from . import options
from .reports import print_simulation
from .stopping import stopping_cleanly
from .terminal import print_json


def simulate(
    graph: options.GraphArgument,
    alpha: options.Alpha = 0.05,
    beta: options.Beta = 0.2,
    gamma: options.Gamma = 0.1,
    eta: options.Eta = 0,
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
    """How does compromise evolve at these rates?"""
    with stopping_cleanly(out):
        result = gpusim.simulate(
            graph,
            alpha=alpha,
            beta=beta,
            gamma=gamma,
            eta=eta,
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
        print_simulation(result)
