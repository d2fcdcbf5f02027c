// A blame job's tables and results, which gpusim/engine/blame/plan.py mirrors.
//
// An item is what can be removed: host v is item v, its entry is N + v, and link e is 2N + e.
#pragma once

#include <atomic>

#include "event_clocks.h"

namespace gpusim {

constexpr u32 NONE = ~0u;
constexpr u64 GOLDEN = 0x9E3779B97F4A7C15ull;

enum MarkKind : u32 { MARK_CULPRITS, MARK_REMEDIES, MARK_ROUTES };

// STARTED nodes are compromised at time 0 of an outbreak. In the steady state they are those that
// never recover, and so are always compromised. CLOSED nodes never are.
enum Role : u8 { ROLE_PLAIN, ROLE_STARTED, ROLE_CLOSED };

struct BlamePlan {
    EventClocks clocks;  // on the reversed arcs, and without the outside, if it runs backwards
    const u8* roles;
    const u32* started;
    const double* values;  // null for 1
    const double* times;   // at which an outbreak is looked at; null for the steady state
    const double* start_chances;  // by node, if each starts an outbreak by its own lot

    // Culprits. Every way to a node leads through its dominator, and in by its gate: an item.
    const u32* links;  // by arc; null leaves links out
    const u32* dominators;
    const u32* gates;
    // Remedies: those that cut a node off, and those that cut an arc.
    const u64* node_remedies;
    const u64* arc_remedies;
    // Routes: the sorted keys of the only ones to count, or null.
    const u64* watched;

    // Backwards only. gpusim/engine/blame/guide.py explains all but the first.
    const double* exposures;  // by node: the rate of attacks from outside
    const u32* targets;
    const u64* target_ends;
    const double* target_weights;
    const u64* step_starts;
    const double* step_ratios;
    const double* stop_rates;

    u64 seed;
    u64 most_ticks;    // a replica that needs more is given up
    double span;       // forwards in the steady state: the time for which attacks are counted
    double look_back;  // the longest that the steady state is waited for
    u32 mark_kind, backwards, hosts, entries;
    u32 midway;  // count half of what is undecided at the look-back as compromised
    u32 runs;    // in each replica
    u32 drawn;   // how many nodes start an outbreak, if they are drawn at random
    u32 started_size, time_count, watched_size, target_count;
};

// One replica's.
struct Findings {
    const u64* keys;
    const double* amounts;
    const u32* spellings;  // for each watched route that is new: its place, its size and its hosts
    u64 size, spellings_size;
    double objective;
    double doubt;   // how much of the value was undecided at the look-back
    double waited;  // the longest look-back
    u64 ticks;
    u64 undecided;  // runs
};

struct BlameBatch {
    const std::atomic<i32>* stop;
    void (*deliver)(const Findings*);
    u32 first, size;
};

}  // namespace gpusim
