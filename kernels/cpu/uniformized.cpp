// The CPU driver of the uniformized method: each replica runs from start to end, in cache.
#include "api.h"
#include "feeds.h"
#include "node_counts.h"
#include "state.h"

namespace gpusim {
namespace {

// Past this a byte for each node falls out of cache, and one lane is kept in bits.
constexpr u32 MAX_BYTE_NODES = 1u << 18;
// Past this the list of ends is far enough from the processor to be worth reading ahead.
constexpr u32 MAX_NEAR_CLOCKS = 1u << 16;

// interval_steps(), with the usual case's random blocks made many at a time.
class Intervals {
  public:
    static GPUSIM_NOINLINE u64 lead_in(const Plan& plan, u32 replica) {
        return lead_in_steps(plan, replica);
    }

    // Samples are asked for in order, from 1.
    GPUSIM_NOINLINE u64 steps_before(const Plan& plan, u32 replica, u32 sample) {
        constexpr u32 BLOCKS = WORD_GROUP / 4;
        if (plan.interval.draws != 1 || sample + 1 == plan.samples || plan.samples < BLOCKS / 2)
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
template <class Feed, u32 CellBits, bool OneLane>
class Replica {
  public:
    Replica(const Plan& plan, const Batch& batch)
        : plan_(plan),
          state_(plan, OUTSIDE_CELLS),
          feed_(plan, !OneLane, state_.first_outside()),
          node_counter_(plan, batch, state_.cells(), state_.bytes(), CellBits) {}

    Status run(const Batch& batch, u32 index) {
        replica_ = batch.replicas[index];
        step_ = 0 - batch.look_backs[index];
        begun_ = false;
        u32* const own_state = batch.states ? batch.states + index * state_words(plan_) : nullptr;
        state_.load_from(own_state ? own_state : plan_.initial);
        for (u32 sample = 0; sample < plan_.samples; ++sample) {
            u64 steps = sample ? intervals_.steps_before(plan_, replica_, sample)
                               : batch.look_backs[index] + Intervals::lead_in(plan_, replica_);
            do {
                if (batch.stopped()) return STATUS_STOPPED;
                if (steps) steps -= advance(steps);
            } while (steps);
            state_.count(batch.counts + (size_t(index) * plan_.samples + sample) * plan_.lanes);
            if (plan_.windows && plan_.windows[sample] >= 0)
                node_counter_.add(plan_.windows[sample]);
        }
        if (own_state) state_.store_to(own_state);
        if (index + 1 == batch.size) node_counter_.flush();
        return STATUS_DONE;
    }

  private:
    // Takes up to `steps` steps, as far as the end of the block, and returns how many.
    u32 advance(u64 steps) {
        const u32 begin = step_ % BLOCK_STEPS;
        const u32 end = begin + u32(std::min<u64>(steps, BLOCK_STEPS - begin));
        if (begin == 0 || !begun_) feed_.move_to(replica_, step_ - begin, begun_);
        begun_ = true;
        plan_.two_way ? apply_events<true>(begin, end) : apply_events<false>(begin, end);
        step_ += end - begin;
        return end - begin;
    }

    template <bool TwoWay>
    GPUSIM_NOINLINE void apply_events(size_t begin, size_t end) {
        constexpr size_t OP_BYTES = 2 * std::max<size_t>(CellBits / 8, 4);
        const auto events = feed_.view();
        const u8* const masks = reinterpret_cast<const u8*>(plan_.op_masks);
        const u32 nodes = plan_.nodes;
        u8* const cells = state_.cells();
        const auto step = [=](size_t i) GPUSIM_INLINE_LAMBDA {
            const Ends ends = events.ends(i);
            events.prefetch(i, cells, CellBits / 8);
            if constexpr (OneLane)
                apply_one_lane<CellBits, TwoWay>(cells, ends, events.block.clocks[i] >= nodes);
            else
                apply<CellBits, TwoWay>(cells, ends, masks + events.block.ops[i] * OP_BYTES);
        };
        // Packs would gain up to a tenth too, but take too long to compile.
        if constexpr (OneLane) begin = feed_.codes().make_during(begin, end, step);
        GPUSIM_UNROLL(4)
        for (size_t i = begin; i < end; ++i) step(i);
    }

    const Plan& plan_;
    State<CellBits> state_;
    Feed feed_;
    NodeCounter node_counter_;
    Intervals intervals_;
    u32 replica_ = 0;
    u64 step_ = 0;
    bool begun_ = false;
};

template <class Feed, u32 CellBits, bool OneLane = false>
Status run_batch(const Plan& plan, const Batch& batch) {
    Replica<Feed, CellBits, OneLane> replica(plan, batch);
    for (u32 index = 0; index < batch.size; ++index)
        if (replica.run(batch, index) == STATUS_STOPPED) return STATUS_STOPPED;
    return STATUS_DONE;
}

// FarFeed serves where the feed's tables would not stay in the nearest caches.
template <class Feed, class FarFeed = Feed>
Status run_with(const Plan& plan, const Batch& batch) {
    if (plan.lanes == 1) {
        if (plan.nodes > MAX_BYTE_NODES) return run_batch<RowFeed, 1, true>(plan, batch);
        return all_clocks(plan) > MAX_NEAR_CLOCKS ? run_batch<FarFeed, 8, true>(plan, batch)
                                                  : run_batch<Feed, 8, true>(plan, batch);
    }
    switch (plan.lane_bits) {
        case 512: return run_batch<FarFeed, 512>(plan, batch);
        case 256: return run_batch<FarFeed, 256>(plan, batch);
        case 128: return run_batch<FarFeed, 128>(plan, batch);
        case 64: return run_batch<Feed, 64>(plan, batch);
        case 32: return run_batch<Feed, 32>(plan, batch);
        case 16: return run_batch<Feed, 16>(plan, batch);
        default: return run_batch<Feed, 8>(plan, batch);
    }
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
