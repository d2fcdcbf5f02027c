// All that a kernel knows of one pack. engine/uniformized/plan.py mirrors this layout, and
// gpusim/engine/plan.py builds the tables.
#pragma once

#include "types.h"

namespace gpusim {

// One kind of clock. Clocks are numbered through: recovery, then attack, then spread.
struct Kind {
    const u64* alias_cuts;  // null when all clocks of the kind tick at one rate
    u32 clocks;
    u32 reciprocal;  // (2^32 - 1) / clocks
    u32 end_code;    // codes below this, and above the previous kind's, are this kind's
    u32 end_op;      // likewise for operations
};

// The kinds' alias tables, a word for each clock: the first bits of its cut, and in the bits of
// alias_mask, its alias XOR itself. A clock that always stays has 0, as has entry `size`.
struct Aliases {
    const u32* entries;  // for `size` clocks from `first`; null when no kind has weights
    u32 first, size;
    u32 alias_mask;
    u32 coin_mask;  // the first bits of a coin, which are compared with an entry's
};

// A Poisson law as a table: `draws` independent draws from it are added up.
struct StepLaw {
    const u64* last_codes;  // the greatest 64-bit code that gives least + i
    u64 least;
    u32 size;
    u32 draws;
};

struct Plan {
    Kind recovery, attack, spread;
    Aliases aliases;
    StepLaw interval, last_interval;
    StepLaw lead_in;  // from time 0 to the first sample, where a phase begins between two
    u64 seed;

    // A row is a node and then 2^row_shift of its in-neighbours. Padding repeats the node itself.
    const u32* rows;

    // An operation is a kind of clock at one level. It has a range of codes, a range of rare codes
    // and two masks of mask_words each: the lanes that it may set, and those that it keeps.
    const u32* op_end_codes;
    const u64* op_last_rare_codes;
    const u32* op_masks;
    const u16* op_guide;  // by code >> guide_shift: the first operation that may hold the code

    const u32* initial;  // lane l of node v is bit v * lane_bits + l; null for all secure
    const i32* windows;  // by sample: its window of per-node counts, or -1; null for none

    u32 nodes;
    u32 two_way;  // whether one spread clock serves both directions of an edge
    u32 row_shift;
    u32 guide_shift;
    u32 mask_words;
    u32 lane_bits;  // lanes, rounded up to a power of two
    u32 lanes;
    u32 points;  // per-node counts are kept for the first `points` lanes
    u32 samples;
    u32 coin_bits;  // how many of a code's last bits are its coin, and have no say in its clock
};

}  // namespace gpusim
