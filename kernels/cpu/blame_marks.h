// The marks that an active node can carry. A mark says which removals would have kept the node out,
// or by which route it came in. gpusim/engine/blame/marks.py is the twin.
//
// Every kind has the same methods. start(), extend() and enter() follow one chain of attacks, in
// either direction of time. meet() joins two chains that lead to the same node, and narrows() says
// whether that would change anything, which it cannot if the mark is least(). seal() adds what cuts
// a node off from the outside for good.
#pragma once

#include <algorithm>
#include <vector>

#include "blame_plan.h"

namespace gpusim {

// The hosts, entries and links that every chain goes through, as sorted items.
class Culprits {
  public:
    using Mark = std::vector<u32>;
    static constexpr bool ROUTES = false;

    explicit Culprits(const BlamePlan& plan) : plan_(plan), nodes_(plan.clocks.nodes) {}

    GPUSIM_INLINE void start(Mark& mark, u32 node) const {
        mark.clear();
        if (plan_.hosts) mark.push_back(node);
    }
    GPUSIM_INLINE void extend(Mark& mark, const Mark& from, u32 node, u32 arc, u64) const {
        mark.clear();
        for (const u32 item : from) mark.push_back(item);
        if (plan_.hosts) add(mark, node);
        if (plan_.links) add(mark, 2 * nodes_ + plan_.links[arc]);
    }
    void enter(Mark& mark, u32 node, double) const {
        if (plan_.entries) add(mark, nodes_ + node);
    }
    void seal(Mark& mark, u32 node) const {
        for (; plan_.dominators && node != NONE; node = plan_.dominators[node]) {
            if (plan_.hosts) add(mark, node);
            const u32 gate = plan_.gates[node];
            if (gate < 2 * nodes_ ? plan_.entries : gate != NONE && plan_.links) add(mark, gate);
        }
    }
    bool least(const Mark& mark) const { return mark.size() == plan_.hosts; }
    static bool narrows(const Mark& mark, const Mark& other) {
        return !std::includes(other.begin(), other.end(), mark.begin(), mark.end());
    }
    static void meet(Mark& mark, const Mark& other) {
        auto kept = mark.begin();
        auto at = other.begin();
        for (const u32 item : mark) {
            while (at != other.end() && *at < item) ++at;
            if (at != other.end() && *at == item) *kept++ = item;
        }
        mark.erase(kept, mark.end());
    }
    template <class Visit>
    void each_key(const Mark& mark, Visit visit) {
        for (const u32 item : mark) visit(item);
    }

  private:
    static GPUSIM_INLINE void add(Mark& mark, u32 item) {
        size_t place = mark.size();
        while (place && mark[place - 1] > item) --place;
        if (place && mark[place - 1] == item) return;
        mark.push_back(item);
        for (size_t i = mark.size() - 1; i > place; --i) std::swap(mark[i], mark[i - 1]);
    }

    const BlamePlan& plan_;
    const u32 nodes_;
};

// A bit for each of up to 64 sets of removals, which is set if that one breaks every chain.
class Remedies {
  public:
    using Mark = u64;
    static constexpr bool ROUTES = false;

    explicit Remedies(const BlamePlan& plan) : plan_(plan) {}

    void start(Mark& mark, u32 node) const { mark = plan_.node_remedies[node]; }
    void extend(Mark& mark, Mark from, u32 node, u32 arc, u64) const {
        mark = from | plan_.node_remedies[node] | (plan_.arc_remedies ? plan_.arc_remedies[arc] : 0);
    }
    void enter(Mark&, u32, double) const {}
    void seal(Mark&, u32) const {}  // node_remedies has that already
    static bool least(Mark mark) { return !mark; }
    static bool narrows(Mark mark, Mark other) { return mark & ~other; }
    static void meet(Mark& mark, Mark other) { mark &= other; }
    template <class Visit>
    void each_key(Mark mark, Visit visit) {
        for (u32 bit = 0; mark; ++bit, mark >>= 1)
            if (mark & 1) visit(bit);
    }

  private:
    const BlamePlan& plan_;
};

// One chain: that from the latest attack from outside, with the fewest hops, and else by lot. The
// lots add up along a chain, so both directions of time choose the same one.
class Routes {
  public:
    struct Mark {
        double entered;
        u64 length;
        std::vector<u32> hosts;  // without loops

        bool operator==(const Mark& other) const {
            return entered == other.entered && length == other.length;
        }
    };
    static constexpr bool ROUTES = true;

    explicit Routes(const BlamePlan& plan) : plan_(plan), spelt_(plan.watched_size) {}

    void start(Mark& mark, u32 node) const {
        mark.entered = -1;
        mark.length = 0;
        mark.hosts.assign(1, node);
    }
    void extend(Mark& mark, const Mark& from, u32 node, u32, u64 lot) const {
        mark.entered = from.entered;
        mark.length = from.length + (u64(1) << 32) + (lot >> 44);
        mark.hosts.assign(from.hosts.begin(), std::find(from.hosts.begin(), from.hosts.end(), node));
        mark.hosts.push_back(node);
    }
    void enter(Mark& mark, u32, double time) const { mark.entered = time; }
    void seal(Mark&, u32) const {}
    static bool least(const Mark&) { return false; }
    static bool narrows(const Mark& mark, const Mark& other) {
        return other.entered == mark.entered ? other.length < mark.length
                                             : other.entered > mark.entered;
    }
    static void meet(Mark& mark, const Mark& other) {
        if (narrows(mark, other)) mark = other;
    }

    // The key is a hash of the hosts, and is odd if there are several.
    template <class Visit>
    void each_key(const Mark& mark, Visit visit) {
        u64 hash = 0;
        for (const u32 host : mark.hosts) hash = ((hash ^ hash >> 29) + host + 1) * GOLDEN;
        const u64 key = hash >> 12 << 1 | (mark.hosts.size() > 1);
        if (plan_.watched) {
            const u64* end = plan_.watched + plan_.watched_size;
            const u64* found = std::lower_bound(plan_.watched, end, key);
            if (found == end || *found != key) return;
            if (const size_t place = found - plan_.watched; !spelt_[place]) {
                spelt_[place] = true;
                spellings.insert(spellings.end(), {u32(place), u32(mark.hosts.size())});
                spellings.insert(spellings.end(), mark.hosts.begin(), mark.hosts.end());
            }
        }
        visit(key);
    }

    std::vector<u32> spellings;  // see Findings

  private:
    const BlamePlan& plan_;
    std::vector<bool> spelt_;
};

}  // namespace gpusim
