// The event-driven loop, followed event by event in its first lane: until a target is first
// compromised, or to hand over every spell of compromise.
#include "event_outbreak.h"

namespace gpusim {

// gpusim/engine/event_driven/history.py mirrors these.
struct Spell {
    double compromised, cleaned;  // cleaned is infinite if the run ends first
    u32 replica, host, source, unused;
};

struct HistoryPlan {
    EventPlan outbreak;
    const u8* targets;          // by node, or null: whether its compromise ends the replica
    double* ends;               // out, by replica: when that was, or infinity
    u64* ticks;                 // out: of the whole batch
    Spell* spells;              // out, or null: those that have ended
    void (*deliver)(u32 size);  // takes them, when they fill `room` and after each replica
    u64 room;
};

namespace {

class Historian {
  public:
    Historian(const HistoryPlan& plan, const Batch& batch)
        : plan_(plan), batch_(batch), open_(plan.spells ? plan.outbreak.clocks.nodes : 0) {}

    void begin(u32 index) {
        index_ = index;
        end_ = NEVER;
    }

    GPUSIM_INLINE void compromised(u32 node, u32 source, double time) {
        if (plan_.targets && plan_.targets[node]) end_ = time;
        if (plan_.spells) open_[node] = {time, source};
    }

    GPUSIM_INLINE void cleaned(u32 node, double time) {
        if (!plan_.spells) return;
        const Open& open = open_[node];
        plan_.spells[size_] = {open.since, time, batch_.replicas[index_], node, open.source, 0};
        if (++size_ == plan_.room) deliver();
    }

    GPUSIM_INLINE bool satisfied() const { return end_ != NEVER; }

    void finish(u64 ticks) {
        plan_.ends[index_] = end_;
        *plan_.ticks += ticks;
        if (size_) deliver();
    }

  private:
    struct Open {
        double since;
        u32 source;
    };

    void deliver() {
        plan_.deliver(size_);
        size_ = 0;
    }

    const HistoryPlan plan_;
    const Batch& batch_;
    Buffer<Open> open_;
    double end_ = NEVER;
    u32 index_ = 0, size_ = 0;
};

template <bool OneLane, bool Plain = false>
Status follow(const HistoryPlan& plan, const Batch& batch) {
    Outbreak<1, true, OneLane, Plain, Historian> outbreak(plan.outbreak, batch, plan, batch);
    return run_each(outbreak, batch);
}

}  // namespace

GPUSIM_EXPORT u32 gpusim_history_bytes() { return sizeof(HistoryPlan) + sizeof(Batch); }

GPUSIM_EXPORT i32 gpusim_run_history(const HistoryPlan* plan, const Batch* batch) {
    try {
        if (plan->outbreak.lanes > 1) return follow<false>(*plan, *batch);
        return (plan->outbreak.weighted() ? follow<true> : follow<true, true>)(*plan, *batch);
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
