// What every event-driven loop shares, whatever state it keeps: which nodes have clocks, how long
// it is until one ticks, and what that tick does. A class's nodes all tick at its fastest node's
// rate; a tick is a recovery, an attack along one arc, or else rejected.
//
//     active.begin(replica);  active.activate(node);
//     for (;;) {
//         time += active.wait();
//         const EventTick tick = active.tick();
//         if (tick.kind == TICK_RECOVERY) active.deactivate(tick); ...
//     }
//     active.clear([](u32 node) {});
#pragma once

#include <limits>
#include <vector>

#include "buffer.h"
#include "event_draws.h"

namespace gpusim {

constexpr double NEVER = std::numeric_limits<double>::infinity();

// The fields of EventClocks that a phase of rates changes, besides the bounds.
struct EventRates {
    u64 outside, last_attack;
    double unit, recovery, gamma;
};

// gpusim/engine/event_driven/clocks.py builds and mirrors this.
struct EventClocks {
    const u32* first_arcs;  // by node: where its arcs begin in `targets`
    const u32* targets;
    const u64* arc_cuts;  // an alias table for each node's arcs; null if they weigh the same
    const u32* arc_aliases;
    const u64* attack_cuts;  // the alias table of attacks from outside, or null
    const u32* attack_aliases;
    const double* out_weights;      // by node: its arcs' sum; null for arc_weight times its degree
    const double* recovery_scales;  // null for 1
    const u16* node_classes;
    const u32* class_starts;  // where each class's active nodes are listed

    // Rates that drive the clock are whole units, rounded up, so that their sum never drifts.
    const u64* bounds;  // by class: its fastest node's
    u64 outside;        // that of all attacks from outside
    u64 last_attack;    // the greatest 64-bit code that keeps one, which undoes the rounding
    double unit, recovery, gamma, arc_weight;
    u32 nodes, classes;

    bool weighted() const { return attack_aliases || arc_aliases || recovery_scales; }
};

enum TickKind { TICK_ATTACK, TICK_RECOVERY, TICK_SPREAD, TICK_REJECTED };

struct EventTick {
    TickKind kind;
    u32 target;  // the node that recovers, or is attacked from outside or along the arc
    u32 source, arc;  // of a spread
};

// Plain is for clocks that are not weighted(), and leaves out the tests for that.
template <bool Plain>
class ActiveNodes {
  public:
    // With `levels`, each tick has a spare random number. `coins` is for networks yet to come.
    ActiveNodes(const EventClocks& clocks, u64 seed, u32 stream, bool levels = false,
                bool coins = false)
        : members_(clocks.nodes),
          seed_(seed),
          stream_(stream),
          levels_(levels),
          coins_(coins || clocks.attack_aliases || clocks.arc_aliases) {
        change_network(clocks);
    }

    // The active nodes stay so, on other clocks for the same nodes.
    GPUSIM_NOINLINE void change_network(const EventClocks& clocks) {
        moved_.clear();
        clear([&](u32 node) { moved_.push_back(node); });
        clocks_ = clocks;
        classes_.resize(clocks.classes);
        for (u32 c = 0; c < clocks.classes; ++c)
            classes_[c].members = members_.data() + clocks.class_starts[c];
        for (u32 node : moved_) activate(node);
        change_rates(
            {clocks.outside, clocks.last_attack, clocks.unit, clocks.recovery, clocks.gamma},
            clocks.bounds);
    }

    // Visits no node, since each keeps its class.
    void change_rates(const EventRates& rates, const u64* bounds) {
        rate_ = clocks_.outside = rates.outside;
        clocks_.last_attack = rates.last_attack;
        clocks_.recovery = rates.recovery;
        clocks_.gamma = rates.gamma;
        per_unit_ = 1 / rates.unit;
        arcs_per_rate_ = 1 / (rates.gamma * clocks_.arc_weight);
        for (Class& own : classes_) {
            own.bound = *bounds++;
            rate_ += own.rate = own.size * own.bound;
            own.rate_per_code = double(own.bound) * rates.unit * 0x1p-53;
            own.recovery_codes = codes_under(rates.recovery, own.rate_per_code);
        }
    }

    // Goes to the start of a replica's random numbers, or to a later block of them.
    void begin(u32 replica, u64 block = 0) {
        replica_ = replica;
        tick_ = block * EventDraws::SIZE - 1;
    }

    u64 ticks() const { return tick_ + 1; }  // since a start at block 0
    bool empty() const { return rate_ == clocks_.outside; }  // but for nodes that never tick

    // The node must not be active already.
    GPUSIM_INLINE void activate(u32 node) {
        Class& own = classes_[clocks_.node_classes[node]];
        own.members[own.size++] = node;
        own.rate += own.bound;
        rate_ += own.bound;
        GPUSIM_PREFETCH(clocks_.targets + clocks_.first_arcs[node]);
    }

    // Takes the clocks from the node of the latest tick, which must be a recovery.
    GPUSIM_INLINE void deactivate(const EventTick&) {
        *member_ = chosen_->members[--chosen_->size];
        chosen_->rate -= chosen_->bound;
        rate_ -= chosen_->bound;
    }

    // Deactivates every node, and calls visit(node) for each.
    template <class Visit>
    void clear(Visit visit) {
        for (Class& own : classes_) {
            for (size_t i = 0; i < own.size; ++i) visit(own.members[i]);
            own.rate = own.size = 0;
        }
        rate_ = clocks_.outside;
    }

    // Moves on to the next tick, and gives the time until it: infinity if no clock runs.
    GPUSIM_INLINE double wait() {
        if (++tick_ % EventDraws::SIZE == 0)
            draws_.fill(seed_, replica_, stream_, tick_ / EventDraws::SIZE, !Plain && coins_,
                        levels_);
        return rate_ ? draws_.waits[tick_ % EventDraws::SIZE] * per_unit_ / double(i64(rate_))
                     : NEVER;
    }

    // Call it only after a finite wait. It changes nothing: that is for the caller to do.
    GPUSIM_INLINE EventTick tick() {
        const u64 later = draws_.draw(PLANE_MEMBER, (tick_ + 2) % EventDraws::SIZE);
        GPUSIM_PREFETCH(clocks_.node_classes + multiply(later, clocks_.nodes).high);
        u64 pick = multiply(draw(PLANE_CLASS), rate_).high;
        if (pick < clocks_.outside) {
            const Product node = multiply(draw(PLANE_MEMBER), clocks_.nodes);
            if (node.low > clocks_.last_attack) return {TICK_REJECTED, 0, 0, 0};
            return {TICK_ATTACK,
                    by_weight(clocks_.attack_cuts, clocks_.attack_aliases, u32(node.high)), 0, 0};
        }
        Class* chosen = classes_.data();
        for (pick -= clocks_.outside; pick >= chosen->rate; ++chosen) pick -= chosen->rate;
        const Product member = multiply(draw(PLANE_MEMBER), chosen->size);
        const u32 node = chosen->members[member.high];
        const double own = !Plain && clocks_.recovery_scales
                               ? clocks_.recovery * clocks_.recovery_scales[node]
                               : clocks_.recovery;
        const i64 code = member.low >> 11;
        const double excess = double(code) * chosen->rate_per_code - own;
        // The same test, but whole numbers settle it sooner.
        if (!Plain && clocks_.recovery_scales ? excess < 0 : code < chosen->recovery_codes) {
            chosen_ = chosen;
            member_ = chosen->members + member.high;
            return {TICK_RECOVERY, node, 0, 0};
        }
        const u32 first = clocks_.first_arcs[node], degree = clocks_.first_arcs[node + 1] - first;
        const double place = !Plain && clocks_.out_weights
                                 ? excess / (clocks_.gamma * clocks_.out_weights[node]) * degree
                                 : excess * arcs_per_rate_;
        // A node that cannot spread gives infinity or NaN, and both fail this test.
        if (!(place < degree)) return {TICK_REJECTED, 0, 0, 0};
        const u32 arc = by_weight(clocks_.arc_cuts, clocks_.arc_aliases, first + u32(place));
        return {TICK_SPREAD, clocks_.targets[arc], node, arc};
    }

    GPUSIM_INLINE u64 level() const { return draw(PLANE_LEVEL); }

  private:
    struct alignas(64) Class {
        u64 rate, bound;  // of all its active nodes, and of each, in units
        double rate_per_code;
        u32* members;
        size_t size;
        i64 recovery_codes;  // where recovery_scales is null
    };

    // How many of the 53-bit codes give a product that is under the rate, once it is rounded.
    static i64 codes_under(double rate, double per_code) {
        if (!(0x1p53 * per_code > rate)) return 1ll << 53;
        i64 codes = i64(rate / per_code);
        while (codes > 0 && double(codes - 1) * per_code >= rate) --codes;
        while (double(codes) * per_code < rate) ++codes;
        return codes;
    }

    GPUSIM_INLINE u64 draw(Plane plane) const {
        return draws_.draw(plane, tick_ % EventDraws::SIZE);
    }

    GPUSIM_INLINE u32 by_weight(const u64* cuts, const u32* aliases, u32 cell) const {
        if (Plain || !aliases) return cell;
        return cell ^ ((cell ^ aliases[cell]) & (0u - (draw(PLANE_COIN) >= cuts[cell])));
    }

    EventDraws draws_;
    EventClocks clocks_ = {};
    Buffer<u32> members_;
    std::vector<Class> classes_;
    std::vector<u32> moved_;
    const u64 seed_;
    const u32 stream_;
    const bool levels_, coins_;
    double per_unit_, arcs_per_rate_;
    u64 rate_, tick_ = 0;
    u32 replica_ = 0;
    Class* chosen_ = nullptr;
    u32* member_ = nullptr;
};

}  // namespace gpusim
