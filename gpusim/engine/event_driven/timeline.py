"""A pack's clocks in each phase, and the mirror of Timeline in kernels/cpu/event_plan.h."""

import math
from collections.abc import Callable
from ctypes import Structure, c_uint64, c_void_p
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Indices, Words64
from gpusim.engine.abi import Place, addresses, fields
from gpusim.engine.alias import ordered_sum
from gpusim.engine.event_driven.clocks import EventClocks, clocks_at
from gpusim.engine.event_driven.contacts import Contacts
from gpusim.model.network import Network
from gpusim.model.phases import Stretches

_RATES = {"outside": "u8", "last_attack": "u8", "unit": "f8", "recovery": "f8", "gamma": "f8"}
_PHASE = np.dtype([*_RATES.items(), ("network", "u4"), ("first_bound", "u4")])


class TimelineStruct(Structure):
    _fields_ = (*fields(c_void_p, "networks phases bounds order ends"), ("network_count", c_uint64))


@dataclass(frozen=True, eq=False)
class Timeline:
    phases: list[EventClocks]  # Those of one network share their contacts and classes.
    order: Indices  # By stretch, like the next: its phase.
    ends: Floats  # The last is infinite.

    @cached_property
    def _tables(self) -> tuple[list[EventClocks], NDArray[Any], Words64]:
        networks = {clocks.contacts: clocks for clocks in self.phases}
        numbers = {contacts: number for number, contacts in enumerate(networks)}
        rows, first = [], 0
        for clocks in self.phases:
            rates = (getattr(clocks, name) for name in _RATES)
            rows.append((*rates, numbers[clocks.contacts], first))
            first += len(clocks.bounds)
        bounds = np.concatenate([clocks.bounds for clocks in self.phases])
        return list(networks.values()), np.array(rows, _PHASE), bounds

    def struct(self, place: Place) -> TimelineStruct:
        networks, *tables = self._tables
        structs = np.frombuffer(b"".join(bytes(each.struct(place)) for each in networks), np.uint64)
        return TimelineStruct(
            *addresses(place, structs, *tables, self.order, self.ends), len(networks)
        )


def build_timeline(
    stretches: Stretches, contacts_of: Callable[[Network | None], Contacts], tops: Floats
) -> Timeline:
    """`tops` is the pack's largest alpha, recovery and gamma, which the phases scale."""
    by_network: dict[Network | None, list[int]] = {}
    for number, phase in enumerate(stretches.phases):
        by_network.setdefault(phase.network, []).append(number)
    rates = np.array([phase[:3] for phase in stretches.phases]) * tops
    durations, clocks = stretches.durations, dict[int, EventClocks]()
    for network, own in by_network.items():
        shares = durations[own] / (ordered_sum(durations[own]) or 1)
        usual = (ordered_sum(shares * column) for column in rates[own].T[1:])
        built = clocks_at(contacts_of(network), rates[own].tolist(), *usual)
        clocks.update(zip(own, built, strict=True))
    ends = np.append(stretches.ends[:-1], math.inf)
    return Timeline([clocks[number] for number in range(len(rates))], stretches.order, ends)
