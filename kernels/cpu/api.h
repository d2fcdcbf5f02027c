// The core's C interface, which gpusim/engine/abi.py mirrors.
#pragma once

#include <atomic>

#include "../types.h"

#if defined(_WIN32)
#define GPUSIM_EXPORT extern "C" __declspec(dllexport)
#else
#define GPUSIM_EXPORT extern "C" __attribute__((visibility("default")))
#endif

namespace gpusim {

enum Status : i32 { STATUS_DONE = 0, STATUS_STOPPED = 1, STATUS_OUT_OF_MEMORY = 2 };

struct Batch {
    const u32* replicas;
    const u64* look_backs;  // by replica: the steps that it runs before time 0
    u32* counts;            // out: [replica][sample][lane]
    u64* node_counts;       // added to: [window][node][point]
    const std::atomic<i32>* stop;
    u32 size;
    // Null, or [replica][word]: each replica's start in place of the plan's, and then its end.
    // Lane l of node v is bit v * lane_bits + l.
    u32* states;
    // Null, or for the event-driven method the starts as lists, in place of the plan's: replica i
    // has start_lanes at start_nodes[j], for j from start_bounds[i] up to start_bounds[i + 1].
    const u64 *start_bounds, *start_nodes, *start_lanes;

    bool stopped() const { return stop->load(std::memory_order_relaxed); }
};

}  // namespace gpusim
