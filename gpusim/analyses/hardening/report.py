"""Check the picks against the simple rules, and measure them on fresh random numbers."""

from collections.abc import Mapping

import numpy as np

from gpusim.analyses.hardening import evaluation
from gpusim.analyses.hardening.trials import Trials, change_from_first, plain
from gpusim.arrays import Indices
from gpusim.pipeline.caveats import warn_of_results
from gpusim.pipeline.pipeline import Part, Pipeline, derived_seed
from gpusim.results.hardening import Baseline, Hardening, Item, Pick
from gpusim.results.intervals import critical_value

_CHECK_CONFIDENCE = 0.99


def better_rule(
    trials: Trials,
    study: Pipeline,
    ours: Indices,
    rules: Mapping[str, list[Indices]],
    span: tuple[float, float],
) -> str | None:
    """A rule whose set clearly beats ours. It can, where removals help only in combination."""
    fixed = [name for name, orders in rules.items() if len(orders) == 1]
    job = trials.job(
        [ours, *(rules[name][0] for name in fixed)], derived_seed(trials.template.seed, 2)
    )
    replicas = max(64, study.rule.replicas // 4)
    excess = change_from_first(study.run([job], replicas, "Checking", Part(*span))[0])
    clear = excess.mean < -critical_value(replicas, _CHECK_CONFIDENCE) * excess.se
    return fixed[int(np.argmin(np.where(clear, excess.mean, 0))) - 1] if clear.any() else None


def _items(trials: Trials, order: Indices) -> list[Item]:
    graph = trials.template.network.graph
    if not trials.links:
        return [graph.labels[node] for node in order.tolist()]
    ends = zip(graph.sources[order].tolist(), graph.targets[order].tolist(), strict=True)
    return [(graph.labels[source], graph.labels[target]) for source, target in ends]


def _captions(trials: Trials, order: Indices) -> dict[str, str]:
    graph = trials.template.network.graph
    nodes = np.union1d(graph.sources[order], graph.targets[order]) if trials.links else order
    return {graph.labels[node]: graph.labels.caption(node) for node in nodes.tolist()}


def _interval(
    difference: tuple[float, float], draws: int, first_gap: float, second_gap: float
) -> tuple[float, float]:
    """For a difference of lower lanes. Each gap is how far that side's upper lane lies above."""
    low, high = difference[0] + np.array([-1, 1]) * critical_value(draws) * difference[1]
    return float(low - second_gap), float(high + first_gap)


def measure(
    trials: Trials,
    study: Pipeline,
    order: Indices,
    picked_by: str,
    rules: Mapping[str, list[Indices]],
    span: tuple[float, float],
) -> Hardening:
    template, scale, replicas = trials.template, trials.scale, study.rule.replicas
    seed, budgets = derived_seed(template.seed, 3), evaluation.baseline_budgets(len(order))
    jobs = evaluation.curve_jobs(trials, order, seed)
    count = len(jobs)
    if template.values is not None:
        jobs += evaluation.curve_jobs(trials.counting_hosts(), order, seed)
    jobs.append(evaluation.baseline_job(trials, order, rules, budgets, seed))
    *curves, of_rules = study.run(jobs, replicas, "Measuring", Part(*span))
    curve, hosts = evaluation.read_curve(curves[:count]), evaluation.read_curve(curves[-count:])
    warn_of_results([curves[-1]], study.rule)

    drops, levels = curve.drops.scaled(scale), curve.levels.scaled(scale)
    gaps = (curve.upper_levels.mean - curve.levels.mean) * scale
    picks = [
        Pick(
            item,
            *drops.at(rank),
            _interval(drops.at(rank), replicas, gaps[rank], gaps[rank + 1]),
            *levels.at(rank + 1),
            *hosts.levels.at(rank + 1),
        )
        for rank, item in enumerate(_items(trials, order))
    ]
    levels_by_rule, uppers, excesses = (
        evaluation.by_rule(plain(each).scaled(scale), rules)
        for each in (of_rules.q, of_rules.q_upper, of_rules.difference(0))
    )
    baselines = []
    for name, orders in rules.items():
        found, excess = levels_by_rule[name], excesses[name].at(-1)
        gap = uppers[name].mean[-1] - found.mean[-1]
        # A random rule's error is mostly the luck of its few draws.
        draws = replicas if len(orders) == 1 else min(replicas, len(orders))
        chosen = _items(trials, orders[0]) if len(orders) == 1 else None
        curve_of_rule = budgets.tolist(), found.mean.tolist(), found.se.tolist()
        baselines.append(
            Baseline(
                name, chosen, *curve_of_rule, excess[0], _interval(excess, draws, gap, gaps[-1])
            )
        )
    total, total_se = curve.total_drop.scaled(scale).at(0)
    return Hardening(
        graph=of_rules.graph,
        rates=template.points[0],
        links=trials.links,
        by_value=template.values is not None or trials.value_unit != 1,
        picks=picks,
        baselines=baselines,
        q_before=float(hosts.levels.mean[0]),
        q_before_se=float(hosts.levels.se[0]),
        objective_before=float(levels.mean[0]),
        total_drop=total,
        total_drop_interval=_interval((total, total_se), replicas, gaps[0], gaps[-1]),
        picked_by=picked_by,
        q_before_upper=float(hosts.upper_levels.mean[0]),
        q_after_upper=float(hosts.upper_levels.mean[-1]),
        sampling=study.sampling(curves),
        captions=_captions(trials, order),
    )
