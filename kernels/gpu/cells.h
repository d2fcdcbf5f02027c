// What one event does to the cells of its two nodes.
#pragma once

#include "draw.h"

namespace gpusim {

GPUSIM_DEVICE Quad operator|(Quad x, Quad y) {
    return {x.a | y.a, x.b | y.b, x.c | y.c, x.d | y.d};
}
GPUSIM_DEVICE Quad operator&(Quad x, Quad y) {
    return {x.a & y.a, x.b & y.b, x.c & y.c, x.d & y.d};
}
GPUSIM_DEVICE bool operator!=(Quad x, Quad y) {
    return (x.a ^ y.a) | (x.b ^ y.b) | (x.c ^ y.c) | (x.d ^ y.d);
}
GPUSIM_DEVICE void set_all(Quad& word) { word = {~0u, ~0u, ~0u, ~0u}; }
GPUSIM_DEVICE void set_all(u64& word) { word = ~u64(0); }

template <class Word>
GPUSIM_DEVICE void update_ends(const Plan& plan, Word& target, Word& source, Word set, Word keep) {
    if (plan.two_way)
        update<true>(target, source, set, keep);
    else
        update<false>(target, source, set, keep);
}

// `masks` is plan.op_masks, moved on to the lanes in question.
template <class Word>
GPUSIM_DEVICE Word op_mask(const Plan& plan, const u32* masks, u32 op, u32 which) {
    return *reinterpret_cast<const Word*>(masks + (2 * u64(op) + which) * plan.mask_words);
}

// Cells of up to 32 bits share words.
GPUSIM_DEVICE u32 packed_word(u32 node, u32 cell_shift) { return node >> (5 - cell_shift); }
GPUSIM_DEVICE u32 packed_bit(u32 node, u32 cell_shift) { return (node << cell_shift) & 31; }

// The bits to flip in the words that hold an event's target and its other node.
template <bool Levels>
GPUSIM_DEVICE Ends packed_flips(const Plan& plan, const u32* masks, u32 cell_shift, Event event,
                                u32 target_word, u32 source_word) {
    const u32 set = Levels ? op_mask<u32>(plan, masks, event.op, 0) : event.op;
    const u32 keep = Levels ? op_mask<u32>(plan, masks, event.op, 1) : event.op;
    const u32 target_bit = packed_bit(event.target, cell_shift);
    const u32 source_bit = packed_bit(event.source, cell_shift);
    const u32 old_target = target_word >> target_bit;
    const u32 old_source = event.source == OUTSIDE ? ~0u : source_word >> source_bit;
    u32 target = old_target, source = old_source;
    update_ends(plan, target, source, set, keep);
    const u32 cell = ~0u >> (32 - (1u << cell_shift));
    return {((target ^ old_target) & cell) << target_bit,
            ((source ^ old_source) & cell) << source_bit};
}

// Other threads may be changing other cells of the same words, so the flips are atomic.
template <bool Levels>
GPUSIM_DEVICE void apply_event(const Plan& plan, const u32* masks, u32 cell_shift, Event event,
                               u32* words) {
    u32* const target = words + packed_word(event.target, cell_shift);
    u32* const source = words + packed_word(other_node(event), cell_shift);
    const Ends flips = packed_flips<Levels>(plan, masks, cell_shift, event,
                                            *static_cast<volatile u32*>(target),
                                            *static_cast<volatile u32*>(source));
    if (flips.source) atomicXor(source, flips.source);
    if (flips.target) atomicXor(target, flips.target);
}

// One word of cells that are a word or more each. What does not change is not stored, which
// spares memory traffic and makes an event whose two ends are one node safe.
template <bool, class Word>
GPUSIM_DEVICE void apply_event(const Plan& plan, const u32* masks, u32 cell_shift, Event event,
                               Word* words) {
    const u32 pieces = (1u << cell_shift) / u32(8 * sizeof(Word));
    Word* const target = words + u64(event.target) * pieces;
    Word* const source = words + u64(other_node(event)) * pieces;
    const Word set = op_mask<Word>(plan, masks, event.op, 0);
    const Word keep = op_mask<Word>(plan, masks, event.op, 1);
    Word old_target = *target, old_source = *source;
    if (event.source == OUTSIDE) set_all(old_source);
    Word new_target = old_target, new_source = old_source;
    update_ends(plan, new_target, new_source, set, keep);
    if (new_source != old_source) *source = new_source;
    if (new_target != old_target) *target = new_target;
}

}  // namespace gpusim
