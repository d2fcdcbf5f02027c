"""Incident logs from a plain simulator that shares nothing with gpusim, and their likelihood."""

import heapq
import math
import random
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

import networkx as nx


@dataclass
class Site:
    """A networkx graph, with any `weight` on its edges and multipliers by host."""

    graph: nx.Graph
    scales: dict = field(default_factory=dict)

    def scale(self, name, host):
        return self.scales.get(name, {}).get(host, 1.0)

    def arcs_from(self, host):
        for victim, edge in self.graph[host].items():
            yield victim, edge.get("weight", 1.0) * self.scale("gamma_scale", victim)


def uneven_site(hosts, directed):
    """Random links, with every weight and multiplier in play."""
    rng = random.Random(hosts)
    graph = nx.gnm_random_graph(hosts, hosts * (2 + 2 * directed), seed=1, directed=directed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.2, 2) for edge in graph.edges}, "weight")
    choices = {"alpha_scale": (0, 1, 3), "recovery_scale": (0.5, 2), "gamma_scale": (0.5, 1, 2)}
    return Site(graph, {name: {h: rng.choice(of) for h in graph} for name, of in choices.items()})


def simulate_log(site, alpha, beta, gamma, end, seed, initial=(), dwell=None):
    """Rows of [host, compromised, cleaned or None, source]. `dwell` draws a time of mean 1."""
    rng, rows, queue, cleaned_at = random.Random(seed), [], [], {}

    def attack(victim, source, rate, since, until):
        while rate and (since := since + rng.expovariate(rate)) < until:
            heapq.heappush(queue, (since, rng.random(), victim, source))

    for host in site.graph:
        attack(host, "outside", alpha * site.scale("alpha_scale", host), 0, end)
    for host in initial:
        heapq.heappush(queue, (0, rng.random(), host, "initial"))
    while queue:
        now, _, host, source = heapq.heappop(queue)
        if cleaned_at.get(host, -1) < now:
            lasts = dwell(rng) if dwell else rng.expovariate(1)
            until = cleaned_at[host] = now + lasts / (beta * site.scale("recovery_scale", host))
            rows.append([host, now, until if until < end else None, source])
            for victim, weight in site.arcs_from(host):
                attack(victim, host, gamma * weight, now, min(until, end))
    return rows


def untraced(rows):
    return [row[:3] for row in rows]


def day(time):
    """The date, if time 0 is the start of 2025."""
    return None if time is None else date(2025, 1, 1) + timedelta(math.floor(time))


def by_day(rows):
    return [[host, day(began), day(ended), *rest] for host, began, ended, *rest in rows]


def log_likelihood(site, rows, start, end):
    """A function of the rates, found by stepping from each event to the next."""
    rows = [(h, a, math.inf if b is None else b, *(s or [None])) for h, a, b, *s in rows]
    times = sorted({start, end, *(t for row in rows for t in row[1:3] if start < t < end)})
    secure = dwelt = exposed = 0.0
    causes, cleanups = [], 0
    for before, now in pairwise(times):
        down = {host for host, began, ended, _ in rows if began <= before < ended}
        arcs = [(u, v, w) for u in down for v, w in site.arcs_from(u) if v not in down]
        up = (site.scale("alpha_scale", host) for host in site.graph if host not in down)
        secure += (now - before) * sum(up)
        dwelt += (now - before) * sum(site.scale("recovery_scale", host) for host in down)
        exposed += (now - before) * sum(w for *_, w in arcs)
        for host, began, ended, source in rows:
            cleanups += ended == now
            if began == now:
                entry = site.scale("alpha_scale", host) * (source in (None, "outside"))
                causes.append(
                    (entry, sum(w for u, v, w in arcs if v == host and source in (None, u)))
                )

    def height(alpha, beta, gamma):
        events = sum(math.log(alpha * a + gamma * p) for a, p in causes) + cleanups * math.log(beta)
        return events - alpha * secure - beta * dwelt - gamma * exposed

    return height
