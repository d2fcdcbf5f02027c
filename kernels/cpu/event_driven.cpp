// The event-driven method. Only compromised nodes and the outside have clocks, so the cost follows
// the compromise and not the network. A class's nodes all tick at its fastest node's rate; a tick
// is a recovery, an attack along one arc, or else rejected.
#include <algorithm>
#include <limits>

#include "api.h"
#include "buffer.h"
#include "event_draws.h"
#include "event_plan.h"

namespace gpusim {
namespace {

// Plain leaves out the tests for weights, multipliers, values and per-node counts.
template <bool Plain>
class Outbreak {
  public:
    Outbreak(const EventPlan& plan, const Batch& batch)
        : plan_(plan),
          batch_(batch),
          compromised_(plan.nodes),
          members_(plan.nodes),
          since_(plan.windows ? plan.nodes : 0),
          window_ends_(plan.windows ? plan.samples : 0),
          classes_(plan.classes) {
        for (u32 sample = plan.samples; plan.windows && sample-- > 0;) {
            const bool last =
                sample + 1 == plan.samples || plan.windows[sample + 1] != plan.windows[sample];
            window_ends_[sample] = last ? sample + 1 : window_ends_[sample + 1];
        }
    }

    Status run(u32 index, u32 point) {
        const double* rates = plan_.rates + 4 * size_t(point);
        const u64* bounds = plan_.bounds + size_t(point) * (plan_.classes + 1);
        const double recovery = rates[0], gamma = rates[2], unit = rates[3], per_unit = 1 / unit;
        const double arcs_per_rate = 1 / (gamma * plan_.arc_weight);
        const u64 outside = bounds[0];
        for (u32 c = 0; c < plan_.classes; ++c)
            classes_[c] = {0, bounds[c + 1], double(bounds[c + 1]) * unit, plan_.class_starts[c],
                           0};
        Totals totals = {outside, 0, 0, point};
        for (u32 i = 0; i < plan_.initial_size; ++i) compromise(totals, plan_.initial[i]);

        u32* const counts = batch_.counts + size_t(index) * plan_.samples * plan_.points + point;
        double time = 0, next_sample = 0;
        for (u64 block = 0; !batch_.stopped(); ++block) {
            draws_.fill(plan_.seed, batch_.replicas[index], block);
            for (size_t i = 0; i < EventDraws::SIZE; ++i) {
                time += totals.rate ? draws_.waits[i] * per_unit / double(i64(totals.rate))
                                    : std::numeric_limits<double>::infinity();
                while (time >= next_sample) {
                    counts[size_t(totals.sample) * plan_.points] = totals.count;
                    if (++totals.sample == plan_.samples) return finish(totals);
                    next_sample = plan_.times[totals.sample];
                }

                u64 pick = multiply(draws_.group(i), totals.rate).high;
                if (pick < outside) {
                    const Product node = multiply(draws_.member(i), plan_.nodes);
                    if (draws_.actions[i] * (double(i64(outside)) * unit) < rates[1])
                        compromise(totals, by_weight(plan_.attack_cuts, plan_.attack_aliases,
                                                     u32(node.high), node.low));
                    continue;
                }
                Class* chosen = classes_.data();
                for (pick -= outside; pick >= chosen->rate; ++chosen) pick -= chosen->rate;
                const Product member = multiply(draws_.member(i), chosen->size);
                const u32 node = members_[chosen->start + member.high];
                const double own = !Plain && plan_.recovery_scales
                                       ? recovery * plan_.recovery_scales[node]
                                       : recovery;
                const double excess = draws_.actions[i] * chosen->top_rate - own;
                if (excess < 0) {
                    recover(totals, *chosen, member.high, node);
                    continue;
                }
                const u32 first = plan_.first_arcs[node],
                          degree = plan_.first_arcs[node + 1] - first;
                const double arc = !Plain && plan_.out_weights
                                       ? excess / (gamma * plan_.out_weights[node]) * degree
                                       : excess * arcs_per_rate;
                // A node that cannot spread gives infinity or NaN, and both fail this test.
                if (arc < degree)
                    compromise(totals, plan_.targets[by_weight(plan_.arc_cuts, plan_.arc_aliases,
                                                               first + u32(arc), member.low)]);
            }
        }
        return STATUS_STOPPED;
    }

  private:
    struct Class {
        u64 rate, bound;  // of all its compromised nodes, and of each, in units
        double top_rate;
        u32 start, size;
    };

    // Kept apart from the arrays, so that they stay in registers.
    struct Totals {
        u64 rate;
        u32 count, sample, point;
    };

    static GPUSIM_INLINE u32 by_weight(const u64* cuts, const u32* aliases, u32 cell, u64 coin) {
        return Plain || !aliases || coin < cuts[cell] ? cell : aliases[cell];
    }

    GPUSIM_INLINE void compromise(Totals& totals, u32 node) {
        if (compromised_[node]) return;
        compromised_[node] = true;
        Class& own = classes_[plan_.node_classes[node]];
        members_[own.start + own.size++] = node;
        own.rate += own.bound;
        totals.rate += own.bound;
        totals.count += !Plain && plan_.values ? plan_.values[node] : 1;
        if (!Plain && plan_.windows) since_[node] = totals.sample;
    }

    GPUSIM_INLINE void recover(Totals& totals, Class& own, size_t member, u32 node) {
        compromised_[node] = false;
        members_[own.start + member] = members_[own.start + --own.size];
        own.rate -= own.bound;
        totals.rate -= own.bound;
        totals.count -= !Plain && plan_.values ? plan_.values[node] : 1;
        if (!Plain && plan_.windows) credit(node, totals.sample, totals.point);
    }

    // Adds the samples for which a node was compromised, a whole window at a time.
    void credit(u32 node, u32 until, u32 point) {
        for (u32 sample = since_[node]; sample < until; sample = window_ends_[sample])
            if (const i32 window = plan_.windows[sample]; window >= 0)
                batch_.node_counts[(size_t(window) * plan_.nodes + node) * plan_.points + point] +=
                    std::min(until, window_ends_[sample]) - sample;
    }

    // Leaves every node secure, without visiting those that already are.
    GPUSIM_NOINLINE Status finish(Totals totals) {
        for (u32 c = 0; c < plan_.classes; ++c)
            for (Class& own = classes_[c]; own.size;)
                recover(totals, own, own.size - 1, members_[own.start + own.size - 1]);
        return STATUS_DONE;
    }

    EventDraws draws_;
    const EventPlan plan_;
    const Batch& batch_;
    Buffer<bool> compromised_;
    Buffer<u32> members_, since_, window_ends_;
    Buffer<Class> classes_;
};

template <bool Plain>
Status run_batch(const EventPlan& plan, const Batch& batch) {
    Outbreak<Plain> outbreak(plan, batch);
    for (u32 index = 0; index < batch.size; ++index)
        for (u32 point = 0; point < plan.points; ++point)
            if (outbreak.run(index, point) == STATUS_STOPPED) return STATUS_STOPPED;
    return STATUS_DONE;
}

}  // namespace

GPUSIM_EXPORT u32 gpusim_event_driven_bytes() { return sizeof(EventPlan) + sizeof(Batch); }

GPUSIM_EXPORT i32 gpusim_run_event_driven(const EventPlan* plan, const Batch* batch) {
    const bool plain = !(plan->attack_aliases || plan->arc_aliases || plan->recovery_scales ||
                         plan->values || plan->windows);
    try {
        return plain ? run_batch<true>(*plan, *batch) : run_batch<false>(*plan, *batch);
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
