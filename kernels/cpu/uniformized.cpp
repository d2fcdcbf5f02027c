// The CPU driver of the uniformized method: each replica runs from start to end, in cache.
#include "api.h"
#include "feeds.h"
#include "state.h"

namespace gpusim {
namespace {

// Past this a byte for each node falls out of cache, and one lane is kept in bits.
constexpr u32 MAX_BYTE_NODES = 1u << 18;

template <template <size_t> class Feed, u32 CellBits, bool TwoWay, bool OneLane>
class Replica {
  public:
    explicit Replica(const Plan& plan)
        : plan_(plan), state_(plan, OUTSIDE_CELLS), feed_(plan, !OneLane, state_.first_outside()) {}

    Status run(const Batch& batch, u32 index) {
        replica_ = batch.replicas[index];
        step_ = 0 - batch.look_backs[index];
        begun_ = false;
        state_.reset();
        for (u32 sample = 0; sample < plan_.samples; ++sample) {
            u64 steps = sample ? steps_before(sample) : batch.look_backs[index];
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
    // interval_steps(), with the usual case's random blocks made many at a time.
    u64 steps_before(u32 sample) {
        constexpr u32 BLOCKS = WORD_GROUP / 4;
        if (plan_.interval.draws != 1 || sample + 1 == plan_.samples)
            return interval_steps(plan_, replica_, sample);
        if (sample == 1 || sample % BLOCKS == 0)
            fill_words(plan_.seed, replica_, STREAM_INTERVAL, u64(sample / BLOCKS) * WORD_GROUP,
                       WORD_GROUP, interval_words_);
        const u32* block = interval_words_ + 4 * (sample % BLOCKS);
        return one_draw(plan_.interval, join(block[0], block[1]));
    }

    // Takes up to `steps` steps, as far as the end of the block, and returns how many.
    u32 advance(u64 steps) {
        const u32 begin = step_ % BLOCK_STEPS;
        const u32 end = begin + u32(std::min<u64>(steps, BLOCK_STEPS - begin));
        if (begin == 0 || !begun_) feed_.move_to(replica_, step_ - begin, begun_);
        begun_ = true;
        apply_events(begin, end);
        step_ += end - begin;
        return end - begin;
    }

    GPUSIM_NOINLINE void apply_events(size_t begin, size_t end) {
        constexpr size_t OP_BYTES = 2 * std::max<size_t>(CellBits / 8, 4);
        const auto events = feed_.view();
        const u8* const masks = reinterpret_cast<const u8*>(plan_.op_masks);
        const u32 nodes = plan_.nodes;
        u8* const cells = state_.cells();
        GPUSIM_UNROLL(4)
        for (size_t i = begin; i < end; ++i) {
            const Ends ends = events.ends(i);
            events.prefetch(i, cells);
            if constexpr (OneLane)
                apply_one_lane<CellBits, TwoWay>(cells, ends, events.block.clocks[i] >= nodes);
            else
                apply<CellBits, TwoWay>(cells, ends, masks + events.block.ops[i] * OP_BYTES);
        }
    }

    const Plan& plan_;
    State<CellBits> state_;
    Feed<CellBits / 8> feed_;
    u32 interval_words_[WORD_GROUP];
    u32 replica_ = 0;
    u64 step_ = 0;
    bool begun_ = false;
};

template <template <size_t> class Feed, u32 CellBits, bool TwoWay, bool OneLane = false>
Status run_batch(const Plan& plan, const Batch& batch) {
    Replica<Feed, CellBits, TwoWay, OneLane> replica(plan);
    for (u32 index = 0; index < batch.size; ++index)
        if (replica.run(batch, index) == STATUS_STOPPED) return STATUS_STOPPED;
    return STATUS_DONE;
}

template <template <size_t> class Feed, bool TwoWay>
Status run_any_width(const Plan& plan, const Batch& batch) {
    if (plan.lanes == 1 && !plan.clock_ops)
        return plan.nodes > MAX_BYTE_NODES && !plan.values
                   ? run_batch<RowFeed, 1, TwoWay, true>(plan, batch)
                   : run_batch<Feed, 8, TwoWay, true>(plan, batch);
    switch (plan.lane_bits) {
        case 512: return run_batch<Feed, 512, TwoWay>(plan, batch);
        case 256: return run_batch<Feed, 256, TwoWay>(plan, batch);
        case 128: return run_batch<Feed, 128, TwoWay>(plan, batch);
        case 64: return run_batch<Feed, 64, TwoWay>(plan, batch);
        case 32: return run_batch<Feed, 32, TwoWay>(plan, batch);
        case 16: return run_batch<Feed, 16, TwoWay>(plan, batch);
        default: return run_batch<Feed, 8, TwoWay>(plan, batch);
    }
}

template <template <size_t> class Feed>
Status run_with(const Plan& plan, const Batch& batch) {
    return plan.two_way ? run_any_width<Feed, true>(plan, batch)
                        : run_any_width<Feed, false>(plan, batch);
}

}  // namespace

GPUSIM_EXPORT i32 gpusim_run_uniformized(const Plan* plan, const Batch* batch) {
    try {
        return fits_list(*plan) ? run_with<ListFeed>(*plan, *batch)
                                : run_with<RowFeed>(*plan, *batch);
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
