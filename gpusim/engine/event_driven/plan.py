"""The tables of one event-driven pack, and kernels/cpu/event_plan.h as a ctypes structure."""

from ctypes import Structure, c_double, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass

from gpusim.arrays import Floats, Indices, Words64
from gpusim.engine.abi import Place, addresses, fields
from gpusim.engine.event_driven.contacts import Contacts
from gpusim.engine.plan import Plan


class EventPlanStruct(Structure):
    _fields_ = (
        *fields(c_void_p, "first_arcs targets arc_cuts arc_aliases attack_cuts attack_aliases"),
        *fields(c_void_p, "out_weights recovery_scales node_classes class_starts rates bounds"),
        *fields(c_void_p, "initial values windows times"),
        ("arc_weight", c_double),
        ("seed", c_uint64),
        *fields(c_uint32, "nodes classes initial_size points samples"),
    )


@dataclass(frozen=True, eq=False)
class EventPlan(Plan):
    """The points run one after another. See Contacts.rate_bounds for `rates` and `bounds`."""

    kernel = "event_driven"

    contacts: Contacts
    rates: Floats
    bounds: Words64
    initial: Indices

    @property
    def state_bytes(self) -> int:
        return 9 * self.nodes

    def struct(self, place: Place) -> EventPlanStruct:
        contacts = self.contacts
        return EventPlanStruct(
            *addresses(place, contacts.first_arcs, contacts.targets),
            *addresses(place, *(contacts.arc_table or (None, None))),
            *addresses(place, *(contacts.attack.table or (None, None))),
            *addresses(place, contacts.out_weights, contacts.recovery_scales),
            *addresses(
                place, contacts.node_classes, contacts.class_starts, self.rates, self.bounds
            ),
            *addresses(place, self.initial, self.values, self.windows, self.schedule.times),
            contacts.arc_weight,
            self.seed,
            self.nodes,
            len(contacts.class_starts) - 1,
            len(self.initial),
            self.points,
            self.schedule.samples,
        )
