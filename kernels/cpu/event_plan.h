// One pack of the event-driven method, which gpusim/engine/event_driven/plan.py mirrors.
#pragma once

#include "../types.h"

namespace gpusim {

struct EventPlan {
    const u32* first_arcs;  // by node: where its out-neighbours begin in `targets`
    const u32* targets;
    const u64* arc_cuts;  // an alias table for each node's arcs; null if they weigh the same
    const u32* arc_aliases;
    const u64* attack_cuts;  // the alias table of attacks from outside, or null
    const u32* attack_aliases;
    const double* out_weights;      // by node: its arcs' sum; null for arc_weight times its degree
    const double* recovery_scales;  // null for 1
    const u16* node_classes;
    const u32* class_starts;  // where each class's compromised nodes are listed

    // By point. Rates that drive the clock are whole multiples of the point's unit, rounded up.
    const double* rates;  // recovery, all attacks from outside, gamma, and the unit
    const u64* bounds;    // all attacks from outside, then the fastest node of each class

    const u32* initial;  // the nodes that start compromised
    const u32* values;
    const i32* windows;
    const double* times;
    double arc_weight;
    u64 seed;
    u32 nodes, classes, initial_size, points, samples;
};

}  // namespace gpusim
