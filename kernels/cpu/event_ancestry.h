// A steady draw that visits only the events which can matter at time 0.
//
// A node is compromised exactly when a path of attacks leads to it with no recovery on the way. So
// the loop runs into the past on reversed arcs, from every lane that is in doubt: a recovery ends
// a lane's doubt about its node, and an attack passes the doubt on to the attacker. The ticks that
// met any doubt are then replayed in their true order, on the replica's row of Batch::states. If
// no doubt was left, the row ends as an exact draw, whatever it began with.
//
// The run also ends at the plan's look_back, or after most_ticks. The replica's first two counts
// are how far back it went, as the bits of a float, and how many nodes were still in doubt.
#pragma once

#include <vector>

#include "api.h"
#include "event_lanes.h"

namespace gpusim {

constexpr u64 PAST_BLOCK = 1ull << 50;  // No run from time 0 gets this far in the stream.

template <u32 Words>
class Ancestry {
  public:
    Ancestry(const EventPlan& plan, const Batch& batch)
        : active_(plan.clocks, plan.seed, STREAM_EVENT, true),
          plan_(plan),
          batch_(batch),
          doubts_(plan.clocks.nodes) {}

    Status run(u32 index) {
        active_.begin(batch_.replicas[index], PAST_BLOCK);
        history_.clear();
        for (u32 i = 0; i < plan_.initial_size; ++i) {
            const u32 node = plan_.initial_nodes[i];
            doubts_[node] = Lanes::at(plan_.initial_masks, node);
            active_.activate(node);
        }
        const double limit = plan_.look_back;
        double time = 0;
        for (u64 ticks = 0; ticks < plan_.most_ticks && !active_.empty(); ++ticks) {
            if (ticks % 1024 == 0 && batch_.stopped()) return STATUS_STOPPED;
            time = std::min(limit, time + active_.wait());
            if (time == limit) break;
            trace(active_.tick());
        }
        u32* const counts = batch_.counts + size_t(index) * plan_.lanes;
        std::fill_n(counts, plan_.lanes, 0);
        store(counts, float(std::min(time, 1e38)));
        active_.clear([&](u32 node) { doubts_[node] = {}, ++counts[1]; });
        replay(PackedState<Words>(plan_, batch_.states, index));
        return STATUS_DONE;
    }

  private:
    typedef Mask<Words> Lanes;

    struct Event {
        u32 target, source;
        u16 kind, level;
    };

    GPUSIM_INLINE void trace(const EventTick& tick) {
        if (tick.kind == TICK_REJECTED) return;
        // The arcs are reversed, so the node whose clock ticked is the one that was attacked.
        const u32 node = tick.kind == TICK_SPREAD ? tick.source : tick.target;
        const u32 level = find_level(plan_.levels[tick.kind], active_.level());
        const Lanes met = doubts_[node] & lanes_of<Words>(plan_, tick.kind, level);
        if (!met) return;
        history_.push_back({node, tick.target, u16(tick.kind), u16(level)});
        if (tick.kind == TICK_RECOVERY) {
            if (!(doubts_[node] = doubts_[node] ^ met)) active_.deactivate(tick);
        } else if (tick.kind == TICK_SPREAD) {
            const Lanes passed = met & Lanes::at(plan_.initial_masks, tick.target);
            if (passed && !doubts_[tick.target]) active_.activate(tick.target);
            doubts_[tick.target] = doubts_[tick.target] | passed;
        }
    }

    void replay(PackedState<Words> state) const {
        for (size_t i = history_.size(); i-- > 0;) {
            const Event& event = history_[i];
            const Lanes before = state.get(event.target);
            Lanes lanes = lanes_of<Words>(plan_, TickKind(event.kind), event.level);
            if (event.kind == TICK_SPREAD) lanes = lanes & state.get(event.source);
            state.flip(event.target,
                       event.kind == TICK_RECOVERY ? lanes & before : (lanes | before) ^ before);
        }
    }

    ActiveNodes<false> active_;
    const EventPlan plan_;
    const Batch& batch_;
    Buffer<Lanes> doubts_;
    std::vector<Event> history_;
};

}  // namespace gpusim
