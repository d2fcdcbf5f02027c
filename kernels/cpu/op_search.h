// common_op() for many codes at once.
#pragma once

#include "../events.h"
#include "vector_math.h"

namespace gpusim {

inline void look_up_ops(const Plan& plan, const u32* codes, u32 count, u32* __restrict ops) {
    for (u32 i = 0; i < count; ++i) ops[i] = common_op(plan, codes[i]);
}

#if defined(GPUSIM_VECTOR_MATH)

// Where there are few operations, a binary search with each level of the tree in registers.
class OpSearch {
  public:
    explicit OpSearch(const Plan& plan) : plan_(plan) {
        const u32 ops = plan.spread.end_op;
        for (u32 depth = 0; depth < MAX_DEPTH; ++depth) depth_ += ops > 1u << depth;
        for (u32 level = 0; level < depth_; ++level)
            for (u32 branch = 0; branch < 1u << level; ++branch) {
                const u32 op = ((2 * branch + 1) << (depth_ - level - 1)) - 1;
                ends_[level][branch] = i32((op + 1 < ops ? plan.op_end_codes[op] : ~0u) ^ SIGN);
            }
    }

    void find(const u32* codes, u32 count, u32* ops) const {
        if (plan_.spread.end_op > 1u << MAX_DEPTH) return look_up_ops(plan_, codes, count, ops);
        descend<MAX_DEPTH>(codes, count, ops);
    }

  private:
    typedef VectorMath::Signed Signed;
    static constexpr u32 MAX_DEPTH = 6, WIDTH = VectorMath::WIDTH;
    static constexpr u32 SIGN = 1u << 31;  // AVX2 compares signed numbers only

    template <u32 Depth>
    void descend(const u32* codes, u32 count, u32* __restrict ops) const {
        if constexpr (Depth > 0)
            if (depth_ < Depth) return descend<Depth - 1>(codes, count, ops);
        GPUSIM_UNROLL(2)
        for (u32 i = 0; i < count; i += WIDTH) {
            const Signed code = load<Signed>(codes + i) ^ i32(SIGN);
            Signed branch = {};
            GPUSIM_UNROLL(6)
            for (u32 level = 0; level != Depth; ++level) {
                Signed end = VectorMath::look_up(load<Signed>(ends_[level]), branch);
                for (u32 first = WIDTH; first < 1u << level; first += WIDTH) {
                    const Signed later =
                        VectorMath::look_up(load<Signed>(ends_[level] + first), branch);
                    end ^= (branch >= i32(first)) & (end ^ later);
                }
                branch += branch + 1 + (code < end);
            }
            store(ops + i, branch);
        }
    }

    const Plan& plan_;
    u32 depth_ = 0;
    alignas(64) i32 ends_[MAX_DEPTH][1 << (MAX_DEPTH - 1)] = {};
};

#else

class OpSearch {
  public:
    explicit OpSearch(const Plan& plan) : plan_(plan) {}
    void find(const u32* codes, u32 count, u32* ops) const {
        look_up_ops(plan_, codes, count, ops);
    }

  private:
    const Plan& plan_;
};

#endif

}  // namespace gpusim
