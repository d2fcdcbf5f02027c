// One pack of the event-driven method, which gpusim/engine/event_driven/plan.py mirrors.
#pragma once

#include "event_clocks.h"

namespace gpusim {

// The distinct rates of one kind of tick. Level j applies to the lanes whose rate is at least the
// jth. A mask is lane_bits wide, or 64 if that is more.
struct Levels {
    const u64* last_codes;  // the greatest 64-bit code that gives each
    const u64* masks;
    u32 size;
};

// A phase scales all lanes alike, so it needs no levels of its own.
struct EventPhase {
    EventRates rates;
    u32 network, first_bound;
};

// Time, cut into stretches that each have one phase. All null for a run without phases.
struct Timeline {
    const EventClocks* networks;
    const EventPhase* phases;
    const u64* bounds;
    const u32* order;    // by stretch: its phase
    const double* ends;  // by stretch; the last is infinite
    u64 network_count;
};

struct EventPlan {
    EventClocks clocks;  // at the pack's largest rates, in the first stretch
    Timeline timeline;
    Levels levels[3];    // by TickKind

    const u32* initial_nodes;  // those that start with any lane set
    const u64* initial_masks;  // by node
    const i32* windows;
    const double* times;
    const i32* rows;  // by sample: the row of counts to which it is added, or -1; null for its own
    u64 seed;
    u64 most_ticks;    // above 0 for a run into the past: see event_ancestry.h
    double look_back;  // the time at which such a run ends at the latest
    u32 initial_size, lane_bits, lanes, points, samples;
    u32 row_count;  // of one replica's counts

    bool weighted() const {
        for (u64 i = 0; i < timeline.network_count; ++i)
            if (timeline.networks[i].weighted()) return true;
        return clocks.weighted();
    }
};

}  // namespace gpusim
