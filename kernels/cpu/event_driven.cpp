// The event-driven method's entry, which picks the loop for a pack's width.
#include "event_ancestry.h"
#include "event_outbreak.h"

namespace gpusim {
namespace {

template <class Replica>
Status run_batch(const EventPlan& plan, const Batch& batch) {
    Replica replica(plan, batch);
    return run_each(replica, batch);
}

template <u32 Words, bool Phased>
Status run_lanes(const EventPlan& plan, const Batch& batch) {
    return plan.most_ticks ? run_batch<Ancestry<Words>>(plan, batch)
                           : run_batch<Outbreak<Words, Phased>>(plan, batch);
}

template <bool Phased>
Status run_any_width(const EventPlan& plan, const Batch& batch) {
    if (plan.lanes == 1)
        return plan.weighted() || plan.windows
                   ? run_batch<Outbreak<1, Phased, true>>(plan, batch)
                   : run_batch<Outbreak<1, Phased, true, true>>(plan, batch);
    switch (plan.lane_bits) {
        case 512: return run_lanes<8, Phased>(plan, batch);
        case 256: return run_lanes<4, Phased>(plan, batch);
        case 128: return run_lanes<2, Phased>(plan, batch);
        default: return run_lanes<1, Phased>(plan, batch);
    }
}

}  // namespace

GPUSIM_EXPORT u32 gpusim_event_driven_bytes() { return sizeof(EventPlan) + sizeof(Batch); }

GPUSIM_EXPORT i32 gpusim_run_event_driven(const EventPlan* plan, const Batch* batch) {
    try {
        return (plan->timeline.phases ? run_any_width<true> : run_any_width<false>)(*plan, *batch);
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
