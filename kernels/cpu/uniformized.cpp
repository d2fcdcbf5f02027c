// The CPU driver of the uniformized method: each replica runs from start to end, in cache.
#include "api.h"
#include "feeds.h"
#include "state.h"

namespace gpusim {
namespace {

// Past this a byte for each node falls out of cache, and one lane is kept in bits.
constexpr u32 MAX_BYTE_NODES = 1u << 18;

// interval_steps(), with the usual case's random blocks made many at a time.
class Intervals {
  public:
    // Samples are asked for in order, from 1.
    GPUSIM_NOINLINE u64 steps_before(const Plan& plan, u32 replica, u32 sample) {
        constexpr u32 BLOCKS = WORD_GROUP / 4;
        if (plan.interval.draws != 1 || sample + 1 == plan.samples)
            return interval_steps(plan, replica, sample);
        if (sample == 1 || sample % BLOCKS == 0)
            fill_words(plan.seed, replica, STREAM_INTERVAL, u64(sample / BLOCKS) * WORD_GROUP,
                       WORD_GROUP, words_);
        const u32* block = words_ + 4 * (sample % BLOCKS);
        return one_draw(plan.interval, join(block[0], block[1]));
    }

  private:
    u32 words_[WORD_GROUP];
};

// Dozens of these are built. What they share is kept out of line, or compiling takes far longer.
template <class Feed, u32 CellBits, bool TwoWay, bool OneLane>
class Replica {
  public:
    explicit Replica(const Plan& plan)
        : plan_(plan), state_(plan, OUTSIDE_CELLS), feed_(plan, !OneLane, state_.first_outside()) {}

    Status run(const Batch& batch, u32 index) {
        replica_ = batch.replicas[index];
        step_ = 0 - batch.look_backs[index];
        begun_ = false;
        u32* const own_state = batch.states ? batch.states + index * state_words(plan_) : nullptr;
        state_.load_from(own_state ? own_state : plan_.initial);
        for (u32 sample = 0; sample < plan_.samples; ++sample) {
            u64 steps =
                sample ? intervals_.steps_before(plan_, replica_, sample) : batch.look_backs[index];
            do {
                if (batch.stopped()) return STATUS_STOPPED;
                if (steps) steps -= advance(steps);
            } while (steps);
            state_.count(batch.counts + (size_t(index) * plan_.samples + sample) * plan_.lanes);
            if (plan_.windows && plan_.windows[sample] >= 0)
                state_.add_node_counts(batch.node_counts +
                                       size_t(plan_.windows[sample]) * plan_.nodes * plan_.points);
        }
        if (own_state) state_.store_to(own_state);
        return STATUS_DONE;
    }

  private:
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
            events.prefetch(i, cells, CellBits / 8);
            if constexpr (OneLane)
                apply_one_lane<CellBits, TwoWay>(cells, ends, events.block.clocks[i] >= nodes);
            else
                apply<CellBits, TwoWay>(cells, ends, masks + events.block.ops[i] * OP_BYTES);
        }
    }

    const Plan& plan_;
    State<CellBits> state_;
    Feed feed_;
    Intervals intervals_;
    u32 replica_ = 0;
    u64 step_ = 0;
    bool begun_ = false;
};

template <class Feed, u32 CellBits, bool TwoWay, bool OneLane = false>
Status run_batch(const Plan& plan, const Batch& batch) {
    Replica<Feed, CellBits, TwoWay, OneLane> replica(plan);
    for (u32 index = 0; index < batch.size; ++index)
        if (replica.run(batch, index) == STATUS_STOPPED) return STATUS_STOPPED;
    return STATUS_DONE;
}

template <class Feed, class WideFeed, bool TwoWay>
Status run_any_width(const Plan& plan, const Batch& batch) {
    if (plan.lanes == 1 && !plan.clock_ops)
        return plan.nodes > MAX_BYTE_NODES && !plan.values
                   ? run_batch<RowFeed, 1, TwoWay, true>(plan, batch)
                   : run_batch<Feed, 8, TwoWay, true>(plan, batch);
    switch (plan.lane_bits) {
        case 512: return run_batch<WideFeed, 512, TwoWay>(plan, batch);
        case 256: return run_batch<WideFeed, 256, TwoWay>(plan, batch);
        case 128: return run_batch<WideFeed, 128, TwoWay>(plan, batch);
        case 64: return run_batch<Feed, 64, TwoWay>(plan, batch);
        case 32: return run_batch<Feed, 32, TwoWay>(plan, batch);
        case 16: return run_batch<Feed, 16, TwoWay>(plan, batch);
        default: return run_batch<Feed, 8, TwoWay>(plan, batch);
    }
}

template <class Feed, class WideFeed = Feed>
Status run_with(const Plan& plan, const Batch& batch) {
    return plan.two_way ? run_any_width<Feed, WideFeed, true>(plan, batch)
                        : run_any_width<Feed, WideFeed, false>(plan, batch);
}

}  // namespace

GPUSIM_EXPORT u32 gpusim_uniformized_bytes() { return sizeof(Plan) + sizeof(Batch); }

GPUSIM_EXPORT i32 gpusim_run_uniformized(const Plan* plan, const Batch* batch) {
    try {
        return fits_list(*plan) ? run_with<ListFeed<false>, ListFeed<true>>(*plan, *batch)
                                : run_with<RowFeed>(*plan, *batch);
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
