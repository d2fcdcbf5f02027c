// From (seed, replica, step) to an event, and from an event to the next state.
//
// A step draws one 32-bit code. Every operation owns a whole number of codes for each clock of its
// kind, so the code's range gives the operation and its remainder gives the clock, both without
// bias. What rounding leaves over forms the rare range, which draws 128 fresh bits.
//
// With weights, a coin then chooses between that clock and its alias. Its first bits are the code's
// last where the graph is small enough to spare them, and the rest are drawn only if those tie.
//
// Steps before time 0 are negative, in two's complement.
#pragma once

#include "philox.h"
#include "plan.h"

namespace gpusim {

struct Tick {
    u32 clock, op;
};

struct Ends {
    u32 target, source;
};

// The first i with code <= last_codes[i]. The last entry must be the greatest code.
GPUSIM_INLINE u32 find_range(const u64* last_codes, u32 size, u64 code) {
    u32 first = 0;
    while (size > 1) {
        const u32 half = size / 2;
        first += half & (0u - (code > last_codes[first + half - 1]));
        size -= half;
    }
    return first;
}

GPUSIM_INLINE u64 one_draw(const StepLaw& law, u64 code) {
    return law.least + find_range(law.last_codes, law.size, code);
}

GPUSIM_INLINE u64 draw_steps(const Plan& plan, StepLaw law, u32 replica, u32 sample) {
    u64 steps = 0;
    for (u32 draw = 0; draw < law.draws; ++draw) {
        const RandomBlock random = philox(plan.seed, replica, STREAM_INTERVAL, join(draw, sample));
        steps += one_draw(law, join(random.w0, random.w1));
    }
    return steps;
}

// The number of steps from time 0 to the first sample.
GPUSIM_INLINE u64 lead_in_steps(const Plan& plan, u32 replica) {
    return draw_steps(plan, plan.lead_in, replica, 0);
}

// The number of steps between sample - 1 and sample.
GPUSIM_INLINE u64 interval_steps(const Plan& plan, u32 replica, u32 sample) {
    const StepLaw law = sample + 1 == plan.samples ? plan.last_interval : plan.interval;
    return draw_steps(plan, law, replica, sample);
}

GPUSIM_INLINE bool is_rare(const Plan& plan, u32 code) { return code >= plan.spread.end_code; }

struct ScalarMath {
    typedef u32 Word;
    static GPUSIM_INLINE u32 at_least(u32 a, u32 b) { return 0u - (a >= b); }  // as a mask
    static GPUSIM_INLINE u32 equal(u32 a, u32 b) { return 0u - (a == b); }
    static GPUSIM_INLINE u32 least(u32 a, u32 b) { return a < b ? a : b; }
    static GPUSIM_INLINE u32 high_product(u32 a, u32 b) { return high_half(u64(a) * b); }
};

// Free of branches and division, so that it runs on vectors of codes too. Valid, though unused,
// for a rare code.
template <class Math = ScalarMath>
GPUSIM_INLINE typename Math::Word common_clock(const Plan& plan, typename Math::Word code) {
    const auto spreads = Math::at_least(code, plan.attack.end_code);
    const auto sets = Math::at_least(code, plan.recovery.end_code);
    const auto clocks = plan.nodes ^ (spreads & (plan.nodes ^ plan.spread.clocks));
    const auto reciprocal =
        plan.attack.reciprocal ^ (spreads & (plan.attack.reciprocal ^ plan.spread.reciprocal));
    const auto choice = code >> plan.coin_bits;
    const auto rest = choice - Math::high_product(choice, reciprocal) * clocks;
    return Math::least(rest, rest - clocks) + (sets & plan.nodes) + (spreads & plan.nodes);
}

// Valid, though unused, for a rare code.
GPUSIM_INLINE u32 common_op(const Plan& plan, u32 code) {
    u32 op = plan.op_guide[code >> plan.guide_shift];
    while (code >= plan.op_end_codes[op] && op + 1 < plan.spread.end_op) ++op;
    return op;
}

GPUSIM_INLINE Tick rare_tick(const Plan& plan, u32 replica, u64 step) {
    const RandomBlock random = philox(plan.seed, replica, STREAM_RARE, step);
    const u32 op =
        find_range(plan.op_last_rare_codes, plan.spread.end_op, join(random.w0, random.w1));
    const bool sets = op >= plan.recovery.end_op, spreads = op >= plan.attack.end_op;
    const u64 clocks = spreads ? plan.spread.clocks : plan.nodes;
    const u32 index = high_half(random.w2 * clocks + high_half(random.w3 * clocks));
    return {index + (u32(sets) + u32(spreads)) * plan.nodes, op};
}

GPUSIM_INLINE bool is_weighted(const Plan& plan) { return plan.aliases.entries; }

// Whether steps take a word of STREAM_COIN_HIGH.
GPUSIM_INLINE bool draws_coins(const Plan& plan) { return is_weighted(plan) && !plan.coin_bits; }

template <class Math = ScalarMath>
GPUSIM_INLINE typename Math::Word alias_index(const Plan& plan, typename Math::Word clock) {
    return Math::least(clock - plan.aliases.first, typename Math::Word{} + plan.aliases.size);
}

// As a mask: whether the coin's first bits leave the choice open.
template <class Math = ScalarMath, class Word>
GPUSIM_INLINE Word is_tie(const Plan& plan, Word entry, Word coin) {
    return Math::equal((coin ^ entry) & plan.aliases.coin_mask, 0) & ~Math::equal(entry, 0);
}

// The clock or its alias. In a tie it is the clock.
template <class Math = ScalarMath, class Word>
GPUSIM_INLINE Word toss(const Plan& plan, Word clock, Word entry, Word coin) {
    const Word leaves = Math::at_least(coin & plan.aliases.coin_mask, entry);
    return clock ^ (leaves & entry & plan.aliases.alias_mask);
}

GPUSIM_INLINE u32 break_tie(const Plan& plan, u32 replica, u64 step, u32 clock, u32 entry) {
    const bool sets = clock >= plan.nodes, spreads = clock >= 2 * plan.nodes;
    const u64* cuts = spreads ? plan.spread.alias_cuts
                              : (sets ? plan.attack.alias_cuts : plan.recovery.alias_cuts);
    const u64 cut = cuts[clock - (u32(sets) + u32(spreads)) * plan.nodes];
    const RandomBlock random = philox(plan.seed, replica, STREAM_COIN_LOW, step);
    const u32 high = random.w0 ^ ((random.w0 ^ entry) & plan.aliases.coin_mask);
    return join(high, random.w1) < cut ? clock : clock ^ (entry & plan.aliases.alias_mask);
}

// Turns a clock drawn evenly from its kind into one drawn by weight.
GPUSIM_INLINE u32 weighted_clock(const Plan& plan, u32 replica, u64 step, u32 clock, u32 coin) {
    const u32 entry = plan.aliases.entries[alias_index(plan, clock)];
    return is_tie(plan, entry, coin) ? break_tie(plan, replica, step, clock, entry)
                                     : toss(plan, clock, entry, coin);
}

// One whole step. `code` and `coin` are its words of STREAM_CODE and, if draws_coins(), of
// STREAM_COIN_HIGH. The CPU driver runs the same parts, each over a block of steps.
GPUSIM_INLINE Tick draw_tick(const Plan& plan, u32 replica, u64 step, u32 code, u32 coin) {
    Tick tick = is_rare(plan, code) ? rare_tick(plan, replica, step)
                                    : Tick{common_clock(plan, code), common_op(plan, code)};
    if (plan.coin_bits) coin = code << (32 - plan.coin_bits);
    if (is_weighted(plan)) tick.clock = weighted_clock(plan, replica, step, tick.clock, coin);
    return tick;
}

// The slot of a spread clock. Other clocks get slot 0, so that reading it needs no branch.
GPUSIM_INLINE u32 spread_slot(const Plan& plan, u32 clock) {
    return (clock - 2 * plan.nodes) & (0u - (clock >= 2 * plan.nodes));
}

GPUSIM_INLINE u64 slot_position(const Plan& plan, u32 slot) {
    return u64(slot) + (slot >> plan.row_shift) + 1;
}

GPUSIM_INLINE Ends slot_ends(const Plan& plan, u32 slot) {
    const u64 row = slot >> plan.row_shift;
    return {plan.rows[(row << plan.row_shift) + row], plan.rows[slot_position(plan, slot)]};
}

// The two nodes of a clock, given those of its slot. A recovery's source is its target; an
// attack's is `outside`, which the caller treats as a node that is compromised in every lane.
GPUSIM_INLINE Ends choose_ends(const Plan& plan, u32 clock, u32 outside, Ends of_slot) {
    const u32 sets = 0u - (clock >= plan.nodes), spreads = 0u - (clock >= 2 * plan.nodes);
    const u32 node = clock - (sets & plan.nodes);
    const u32 origin = node ^ (sets & (node ^ outside));
    return {node ^ (spreads & (node ^ of_slot.target)),
            origin ^ (spreads & (origin ^ of_slot.source))};
}

GPUSIM_INLINE Ends locate(const Plan& plan, u32 clock, u32 outside) {
    return choose_ends(plan, clock, outside, slot_ends(plan, spread_slot(plan, clock)));
}

// The update, on any word of lanes. Only the end that is secure can change, so one clock can serve
// both directions of an edge. Store `source` before `target`: they may be one node.
template <bool TwoWay, class Word>
GPUSIM_INLINE void update(Word& target, Word& source, Word set, Word keep) {
    const Word carried = Word((TwoWay ? Word(target | source) : source) & set);
    if (TwoWay) source = Word(source | carried);
    target = Word((target | carried) & keep);
}

}  // namespace gpusim
