// The event-driven method. Only the outside, and nodes that are compromised in some lane, have
// clocks, so the cost follows the compromise and not the network.
#pragma once

#include <type_traits>

#include "api.h"
#include "event_lanes.h"

namespace gpusim {
namespace {  // With internal linkage, GCC makes a quicker loop.

constexpr u32 FROM_OUTSIDE = ~0u, FROM_START = ~1u;  // The sources that are no node.

// A witness is told what happens in the first lane, and may end a replica early.
struct NoWitness {
    void begin(u32) {}
    void compromised(u32, u32, double) {}
    void cleaned(u32, double) {}
    bool satisfied() const { return false; }
    void finish(u64) {}
};

// With OneLane a node is a bool, and ticks have no levels. Plain leaves out the tests for weights,
// multipliers and per-node counts, and !Phased that for the end of a stretch.
template <u32 Words, bool Phased, bool OneLane = false, bool Plain = false,
          class Witness = NoWitness>
class Outbreak {
  public:
    template <class... ForWitness>
    Outbreak(const EventPlan& plan, const Batch& batch, const ForWitness&... more)
        : active_(plan.clocks, plan.seed, STREAM_EVENT, !OneLane, plan.timeline.network_count > 1),
          plan_(plan),
          batch_(batch),
          cells_(plan.clocks.nodes),
          since_(plan.windows ? plan.clocks.nodes : 0),
          window_ends_(plan.windows ? plan.samples : 0),
          witness_{more...} {
        for (u32 sample = plan.samples; plan.windows && sample-- > 0;) {
            const bool last =
                sample + 1 == plan.samples || plan.windows[sample + 1] != plan.windows[sample];
            window_ends_[sample] = last ? sample + 1 : window_ends_[sample + 1];
        }
    }

    Status run(u32 index) {
        begin(index);
        double time = 0, next_sample = 0;
        for (u32 ticks = 0; ticks % 1024 || !batch_.stopped(); ++ticks) {
            if (witness_.satisfied()) return finish(index);
            time += active_.wait();
            const bool changes = Phased && time >= stretch_end_;
            if (changes) time = stretch_end_;  // Waits have no memory, so the rest is dropped.
            for (; time >= next_sample; next_sample = plan_.times[sample_]) {
                record();
                if (++sample_ == plan_.samples) return finish(index);
            }
            if (changes) {
                enter(stretch_ + 1);
                continue;
            }
            const EventTick tick = active_.tick();
            if (tick.kind == TICK_ATTACK)
                compromise(tick.target, lanes(tick), FROM_OUTSIDE, time);
            else if (tick.kind == TICK_RECOVERY)
                recover(tick, time);
            else if (tick.kind == TICK_SPREAD)
                compromise(tick.target, lanes(tick) & ticking(tick.source), tick.source, time);
        }
        return STATUS_STOPPED;
    }

  private:
    typedef std::conditional_t<OneLane, bool, Mask<Words>> Cell;

    static GPUSIM_INLINE Mask<Words> as_mask(Cell cell) {
        if constexpr (OneLane)
            return {{cell}};
        else
            return cell;
    }

    static GPUSIM_INLINE bool in_first_lane(Cell cell) { return as_mask(cell).words[0] & 1; }

    GPUSIM_INLINE Cell ticking(u32 node) const {
        if constexpr (OneLane)
            return true;
        else
            return cells_[node];
    }

    GPUSIM_INLINE Cell lanes(const EventTick& tick) const {
        if constexpr (OneLane)
            return true;
        else
            return lanes_of<Words>(plan_, tick.kind,
                                   find_level(plan_.levels[tick.kind], active_.level()));
    }

    GPUSIM_INLINE void compromise(u32 node, Cell lanes, u32 source, double time) {
        const Cell before = cells_[node], fresh = (before | lanes) ^ before;
        if (!fresh) return;
        flip(node, before, fresh, 1);
        if (OneLane || !before) active_.activate(node);
        if (in_first_lane(fresh)) witness_.compromised(node, source, time);
    }

    GPUSIM_INLINE void recover(const EventTick& tick, double time) {
        const Cell before = ticking(tick.target), gone = before & lanes(tick);
        flip(tick.target, before, gone, 0u - 1);
        if (!(before ^ gone)) active_.deactivate(tick);
        if (in_first_lane(gone)) witness_.cleaned(tick.target, time);
    }

    GPUSIM_INLINE void flip(u32 node, Cell before, Cell lanes, u32 sign) {
        if (!Plain && plan_.windows) credit(node, before);
        cells_[node] = before ^ lanes;
        if constexpr (OneLane)
            counts_[0] += sign;
        else
            add_to_lanes(counts_, lanes, (plan_.lanes + 7) / 8, sign);
    }

    GPUSIM_INLINE void record() {
        const size_t lanes = OneLane ? 1 : plan_.lanes;
        if (!plan_.rows) {
            std::copy_n(counts_, lanes, out_ + sample_ * lanes);
        } else if (const i32 row = plan_.rows[sample_]; row >= 0) {
            u32* __restrict const sums = out_ + row * lanes;
            for (size_t lane = 0; lane < lanes; ++lane) sums[lane] += counts_[lane];
        }
    }

    // Adds the samples since a node last changed, a whole window at a time.
    void credit(u32 node, Cell cell) {
        const Mask<Words> lanes = as_mask(cell);
        const size_t points = OneLane ? 1 : plan_.points;
        for (u32 sample = since_[node]; cell && sample < sample_; sample = window_ends_[sample]) {
            if (plan_.windows[sample] < 0) continue;
            const u64 samples = std::min(sample_, window_ends_[sample]) - sample;
            const size_t row = size_t(plan_.windows[sample]) * plan_.clocks.nodes + node;
            u64* const totals = batch_.node_counts + row * points;
            for (size_t first = 0; first < points; first += 64) {
                const u64 word = lanes.words[first / 64];
                const size_t width = word ? std::min<size_t>(64, points - first) : 0;
                for (size_t bit = 0; bit < width; ++bit)
                    totals[first + bit] += samples & (0 - (word >> bit & 1));
            }
        }
        since_[node] = sample_;
    }

    GPUSIM_NOINLINE void enter(u32 stretch) {
        const Timeline& timeline = plan_.timeline;
        const EventPhase& phase = timeline.phases[timeline.order[stretch]];
        if (phase.network != timeline.phases[timeline.order[stretch_]].network)
            active_.change_network(timeline.networks[phase.network]);
        active_.change_rates(phase.rates, timeline.bounds + phase.first_bound);
        stretch_ = stretch;
        stretch_end_ = timeline.ends[stretch];
    }

    GPUSIM_NOINLINE void begin(u32 index) {
        active_.begin(batch_.replicas[index]);
        witness_.begin(index);
        if (plan_.timeline.phases) enter(0);
        sample_ = 0;
        out_ = batch_.counts + size_t(index) * plan_.row_count * plan_.lanes;
        if (plan_.rows) std::fill_n(out_, plan_.row_count * plan_.lanes, 0);
        std::fill(std::begin(counts_), std::end(counts_), 0);
        const auto start = [&](u32 node, Mask<Words> lanes) {
            compromise(node, Cell(lanes), FROM_START, 0);
        };
        if (batch_.states) return PackedState<Words>(plan_, batch_.states, index).each(start);
        if (const u64* bounds = batch_.start_bounds) {
            for (u64 i = bounds[index]; i < bounds[index + 1]; ++i)
                start(u32(batch_.start_nodes[i]), Mask<Words>::at(batch_.start_lanes, 0));
            return;
        }
        for (u32 i = 0; i < plan_.initial_size; ++i)
            start(plan_.initial_nodes[i],
                  Mask<Words>::at(plan_.initial_masks, plan_.initial_nodes[i]));
    }

    // Leaves every node secure, without visiting those that already are.
    GPUSIM_NOINLINE Status finish(u32 index) {
        PackedState<Words> state(plan_, batch_.states, batch_.states ? index : 0);
        if (batch_.states) state.clear();
        active_.clear([&](u32 node) {
            if (plan_.windows) credit(node, cells_[node]);
            if (batch_.states) state.flip(node, as_mask(cells_[node]));
            if (in_first_lane(cells_[node])) witness_.cleaned(node, NEVER);
            cells_[node] = {};
        });
        witness_.finish(active_.ticks());
        return STATUS_DONE;
    }

    ActiveNodes<Plain> active_;
    alignas(64) u32 counts_[OneLane ? 1 : 64 * Words];
    const EventPlan plan_;
    const Batch& batch_;
    Buffer<Cell> cells_;
    Buffer<u32> since_, window_ends_;
    Witness witness_;
    u32* out_ = nullptr;
    double stretch_end_ = NEVER;
    u32 sample_ = 0, stretch_ = 0;
};

template <class Replica>
Status run_each(Replica& replica, const Batch& batch) {
    for (u32 index = 0; index < batch.size; ++index)
        if (replica.run(index) == STATUS_STOPPED) return STATUS_STOPPED;
    return STATUS_DONE;
}

}  // namespace
}  // namespace gpusim
