"""A network's event-driven clocks at given rates, and the mirror of kernels/cpu/event_clocks.h."""

import math
from collections.abc import Sequence
from ctypes import Structure, c_double, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gpusim.arrays import Floats, Ints, Words32, Words64
from gpusim.engine.abi import Place, addresses, fields
from gpusim.engine.alias import ordered_sum
from gpusim.engine.event_driven.contacts import Contacts
from gpusim.engine.event_driven.node_classes import NodeClasses

# Classes whose rates are this close are joined: a few rejected ticks cost less than the search.
_JOINED_RATIO = 1.2


class EventClocksStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "first_arcs targets arc_cuts arc_aliases attack_cuts attack_aliases"),
        *fields(c_void_p, "out_weights recovery_scales node_classes class_starts bounds"),
        *fields(c_uint64, "outside last_attack"),
        *fields(c_double, "unit recovery gamma arc_weight"),
        *fields(c_uint32, "nodes classes"),
    )


@dataclass(frozen=True, eq=False)
class EventClocks:
    """The header describes the fields."""

    contacts: Contacts
    node_classes: NDArray[np.uint16]
    class_starts: Words32
    bounds: Words64
    outside: int
    last_attack: int
    unit: float
    recovery: float
    gamma: float

    def struct(self, place: Place) -> EventClocksStruct:
        contacts = self.contacts
        return EventClocksStruct(
            *addresses(place, contacts.first_arcs, contacts.targets),
            *addresses(place, *(contacts.arc_table or (None, None))),
            *addresses(place, *(contacts.attack_table or (None, None))),
            *addresses(place, contacts.out_weights, contacts.recovery_scales),
            *addresses(place, self.node_classes, self.class_starts, self.bounds),
            self.outside,
            self.last_attack,
            self.unit,
            self.recovery,
            self.gamma,
            contacts.arc_weight,
            len(self.node_classes),
            len(self.bounds),
        )


def last_code(part: float | Fraction, whole: float | Fraction) -> int:
    """The greatest of the 64-bit codes that make up this share of them all."""
    return math.ceil(Fraction(part) / Fraction(whole) * 2**64) - 1


def join_classes(classes: NodeClasses, recovery: float, gamma: float) -> tuple[Ints, Floats]:
    """Each class's number once joined, and by that number the rate at which its nodes tick.

    The classes that would tick most come first, since they are searched in order.
    """
    own = recovery * classes.top_recovery_scales + gamma * classes.top_out_weights
    joined, tops, least = np.zeros(len(own), np.int64), list[float](), -1.0
    for index in np.argsort(own, kind="stable").tolist():
        if own[index] > _JOINED_RATIO * least:
            least = own[index]
            tops.append(least)
        joined[index], tops[-1] = len(tops) - 1, own[index]
    order = np.argsort(-np.bincount(joined, classes.sizes) * tops, kind="stable")
    return np.argsort(order)[joined], np.array(tops)[order]


def build_event_clocks(
    contacts: Contacts, alpha: float, recovery: float, gamma: float
) -> EventClocks:
    return clocks_at(contacts, [(alpha, recovery, gamma)], recovery, gamma)[0]


def clocks_at(
    contacts: Contacts, rates: Sequence[Sequence[float]], usual_recovery: float, usual_gamma: float
) -> list[EventClocks]:
    """At each alpha, recovery and gamma. They share their classes, which suit the usual rates."""
    classes = contacts.classes
    joined, _ = join_classes(classes, usual_recovery, usual_gamma)
    sizes = np.bincount(joined, classes.sizes)
    of_node = joined.astype(np.uint16)[classes.of_node]
    starts = (np.cumsum(sizes) - sizes).astype(np.uint32)

    def at(alpha: float, recovery: float, gamma: float) -> EventClocks:
        tops = np.zeros(len(sizes))
        own = recovery * classes.top_recovery_scales + gamma * classes.top_out_weights
        np.maximum.at(tops, joined, own)
        attacks = alpha * contacts.exposure if alpha else 0.0
        fullest = attacks + ordered_sum(tops * sizes)
        unit = math.ldexp(1.0, max(math.frexp(fullest)[1] - 62, -960))
        bounds, outside = np.ceil(tops / unit).astype(np.uint64), math.ceil(attacks / unit)
        last = last_code(attacks, outside * Fraction(unit)) if outside else 0
        return EventClocks(contacts, of_node, starts, bounds, outside, last, unit, recovery, gamma)

    return [at(*each) for each in rates]
