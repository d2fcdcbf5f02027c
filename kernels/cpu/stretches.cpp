// Uniformization through a run's phases, one plan after another: see engine/uniformized/phased.py.
#include <algorithm>
#include <new>
#include <vector>

#include "../plan.h"
#include "api.h"

namespace gpusim {

GPUSIM_EXPORT i32 gpusim_run_uniformized(const Plan* plan, const Batch* batch);

// The plan's first `samples` are the run's, from `first_sample`. It may have one more, at its end.
struct Stretch {
    Plan plan;
    u32 first_sample, samples, first_window;
};

struct Stretches {
    const Stretch* each;
    u32 size;
    u32 samples;  // of the whole run, which the batch's counts cover
};

GPUSIM_EXPORT u32 gpusim_stretches_bytes() { return sizeof(Stretches) + sizeof(Batch); }

GPUSIM_EXPORT i32 gpusim_run_stretches(const Stretches* all, const Batch* batch) try {
    std::vector<u32> counts;
    for (const Stretch* stretch = all->each; stretch < all->each + all->size; ++stretch) {
        const Plan& plan = stretch->plan;
        const size_t lanes = plan.lanes;
        counts.resize(lanes * plan.samples * batch->size);
        Batch part = *batch;
        part.counts = counts.data();
        part.node_counts += size_t(stretch->first_window) * plan.nodes * plan.points;
        if (const i32 status = gpusim_run_uniformized(&plan, &part)) return status;
        for (size_t index = 0; index < batch->size; ++index)
            std::copy_n(part.counts + index * plan.samples * lanes, stretch->samples * lanes,
                        batch->counts + (index * all->samples + stretch->first_sample) * lanes);
    }
    return STATUS_DONE;
} catch (const std::bad_alloc&) {
    return STATUS_OUT_OF_MEMORY;
}

}  // namespace gpusim
