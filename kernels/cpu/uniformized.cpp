// The CPU driver of the uniformized method: each replica runs from start to end, in cache.
#include "api.h"
#include "state.h"
#include "tick_block.h"

namespace gpusim {
namespace {

// Up to here the two ends of every clock are listed outright, 16 bits each. Past it the list would
// fall out of cache, so ends are read from the rows, and prefetched.
constexpr size_t MAX_LISTED_CLOCKS = size_t(1) << 18, MAX_LISTED_NODES = 60000;
// Past this a byte for each node falls out of cache, and one lane is kept in bits.
constexpr u32 MAX_BYTE_NODES = 1u << 18;
constexpr u32 ROW_LEAD = 48, CELL_LEAD = 16;  // how many steps ahead to prefetch

template <u32 CellBits, bool TwoWay, bool OneLane>
class Replica {
  public:
    explicit Replica(const Plan& plan)
        : plan_(plan),
          state_(plan),
          clocks_(2 * size_t(plan.nodes) + plan.spread.clocks),
          listed_(clocks_ <= MAX_LISTED_CLOCKS && plan.nodes <= MAX_LISTED_NODES),
          list_(listed_ ? clocks_ : 0) {
        for (u32 clock = 0; listed_ && clock < clocks_; ++clock) {
            const Ends ends = locate(plan, clock, state_.first_outside() + clock % OUTSIDE_CELLS);
            list_[clock] = ends.target | ends.source << 16;
        }
    }

    Status run(const Batch& batch, u32 index) {
        replica_ = batch.replicas[index];
        step_ = 0 - batch.look_backs[index];
        drawn_ = false;
        state_.reset();
        for (u32 sample = 0; sample < plan_.samples; ++sample) {
            u64 steps = sample ? interval_steps(plan_, replica_, sample) : batch.look_backs[index];
            do {
                if (batch.stopped()) return STATUS_STOPPED;
                if (steps) steps -= advance(steps);
            } while (steps);
            state_.count(batch.counts + (size_t(index) * plan_.samples + sample) * plan_.lanes);
            if (plan_.windows && plan_.windows[sample] >= 0)
                state_.add_node_counts(batch.node_counts +
                                       size_t(plan_.windows[sample]) * plan_.nodes * plan_.points);
        }
        return STATUS_DONE;
    }

  private:
    // Takes up to `steps` steps, as far as the end of the block, and returns how many.
    u32 advance(u64 steps) {
        const u32 begin = step_ % BLOCK_STEPS;
        const u32 end = begin + u32(std::min<u64>(steps, BLOCK_STEPS - begin));
        if (begin == 0 || !drawn_) {
            block_.draw(plan_, replica_, step_ - begin, !OneLane);
            if (!listed_) locate_block();
            drawn_ = true;
        }
        listed_ ? apply_block<true>(begin, end) : apply_block<false>(begin, end);
        step_ += end - begin;
        return end - begin;
    }

    GPUSIM_NOINLINE void locate_block() {
        const Plan plan = plan_;
        const u32 outside = state_.first_outside();
        const auto prefetch = [&](u32 i) {
            GPUSIM_PREFETCH(plan.rows + slot_position(plan, spread_slot(plan, block_.clocks[i])));
        };
        for (u32 i = 0; i < ROW_LEAD; ++i) prefetch(i);
        for (u32 i = 0; i < BLOCK_STEPS; ++i) {
            prefetch((i + ROW_LEAD) % BLOCK_STEPS);
            ends_[i] = locate(plan, block_.clocks[i], outside + i % OUTSIDE_CELLS);
        }
    }

    template <bool Listed>
    GPUSIM_NOINLINE void apply_block(size_t begin, size_t end) {
        constexpr size_t OP_BYTES = 2 * std::max<size_t>(CellBits / 8, 4);
        u8* const cells = state_.cells();
        const u8* const masks = reinterpret_cast<const u8*>(plan_.op_masks);
        const u32* const list = list_.data();
        const u32 nodes = plan_.nodes;
        GPUSIM_UNROLL(4)
        for (size_t i = begin; i < end; ++i) {
            const u32 clock = block_.clocks[i];
            const Ends ends = Listed ? Ends{list[clock] & 0xFFFF, list[clock] >> 16} : ends_[i];
            if constexpr (!Listed && CellBits > 1) {
                GPUSIM_PREFETCH(cells + size_t(ends_[i + CELL_LEAD].target) * (CellBits / 8));
                GPUSIM_PREFETCH(cells + size_t(ends_[i + CELL_LEAD].source) * (CellBits / 8));
            }
            if constexpr (OneLane)
                apply_one_lane<CellBits, TwoWay>(cells, ends.target, ends.source, clock >= nodes);
            else
                apply<CellBits, TwoWay>(cells, ends.target, ends.source, masks + block_.ops[i] * OP_BYTES);
        }
    }

    TickBlock block_;
    Ends ends_[BLOCK_STEPS + CELL_LEAD] = {};
    const Plan& plan_;
    State<CellBits> state_;
    size_t clocks_;
    bool listed_, drawn_ = false;
    Buffer<u32> list_;
    u32 replica_ = 0;
    u64 step_ = 0;
};

template <u32 CellBits, bool TwoWay, bool OneLane>
Status run_batch(const Plan& plan, const Batch& batch) {
    Replica<CellBits, TwoWay, OneLane> replica(plan);
    for (u32 index = 0; index < batch.size; ++index)
        if (replica.run(batch, index) == STATUS_STOPPED) return STATUS_STOPPED;
    return STATUS_DONE;
}

template <bool TwoWay>
Status run_any_width(const Plan& plan, const Batch& batch) {
    if (plan.lanes == 1 && !plan.clock_ops)
        return plan.nodes > MAX_BYTE_NODES && !plan.values ? run_batch<1, TwoWay, true>(plan, batch)
                                                           : run_batch<8, TwoWay, true>(plan, batch);
    switch (plan.lane_bits) {
        case 512: return run_batch<512, TwoWay, false>(plan, batch);
        case 256: return run_batch<256, TwoWay, false>(plan, batch);
        case 128: return run_batch<128, TwoWay, false>(plan, batch);
        case 64: return run_batch<64, TwoWay, false>(plan, batch);
        case 32: return run_batch<32, TwoWay, false>(plan, batch);
        case 16: return run_batch<16, TwoWay, false>(plan, batch);
        default: return run_batch<8, TwoWay, false>(plan, batch);
    }
}

}  // namespace

GPUSIM_EXPORT i32 gpusim_run_uniformized(const Plan* plan, const Batch* batch) {
    try {
        return plan->two_way ? run_any_width<true>(*plan, *batch) : run_any_width<false>(*plan, *batch);
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
