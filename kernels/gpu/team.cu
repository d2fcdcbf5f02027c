// One block runs one track, and each of its threads takes one of the next steps.
//
// Steps that share no node commute. In each round every waiting step claims its two nodes, the
// earliest claim on a node wins, and the steps that win both are applied together. Each node thus
// sees its steps in order, and the result is that of one step after another.
//
// Once a round settles few steps, those that are left mostly queue at a hub. One warp finishes
// them, since its rounds need no barrier of the block.
#include "lane_counts.h"

extern __shared__ gpusim::Quad shared_memory[];

namespace gpusim {

typedef GPUSIM_WORD Word;
constexpr bool IN_SHARED = GPUSIM_IN_SHARED, LEVELS = GPUSIM_LEVELS;
constexpr u32 MAX_TEAM = 512, WHOLE_WARP = 0xFFFFFFFFu;
constexpr u32 MAX_NARROW_SHIFT = 3;  // up to here, counting one lane at a time is quickest

class Team {
  public:
    // Layout.shared_bytes, on the host, adds up the same parts.
    GPUSIM_DEVICE Team(const Plan& plan, const Work& work)
        : plan_(plan),
          work_(work),
          index_(blockIdx.x / work.slices),
          replica_(work.replicas[index_]),
          first_lane_((blockIdx.x - index_ * work.slices) << work.cell_shift),
          events_(reinterpret_cast<u32*>(shared_memory)),
          leftovers_(events_ + 3 * block_steps()),
          waiting_(leftovers_ + GPUSIM_THREADS),
          claims_(waiting_ + MAX_TEAM / WARP),
          totals_(claims_ + work.claims),
          words_(IN_SHARED ? totals_ + total_count() : saved_words()) {}

    GPUSIM_DEVICE void load() {
        for (u32 i = threadIdx.x; i < work_.claims + total_count(); i += GPUSIM_THREADS)
            claims_[i] = 0;
        if (IN_SHARED) copy_state(words_, saved_words());
        __syncthreads();  // the state is loaded
    }

    GPUSIM_DEVICE void save() {
        if (IN_SHARED) copy_state(saved_words(), words_);
    }

    // Of the launch's budget: about one for each round, and record_cost for each stretch recorded.
    GPUSIM_DEVICE u32 spent() const { return spent_; }

    GPUSIM_DEVICE void take_steps(Cursor& cursor) {
        if (next_ >= block_steps()) draw(cursor.step);
        const u32 window = least(GPUSIM_THREADS, block_steps() - next_);
        const u32 steps = u32(least<u64>(cursor.left, window));
        if (GPUSIM_THREADS == WARP) {
            take_in_warp(steps, nullptr);
            spent_ += 2;
        } else if (const u32 left = take_in_block(steps)) {
            if (threadIdx.x < WARP) take_leftovers();
            spent_ += 1 + left / 8;
            __syncthreads();  // the leftovers are done
        }
        next_ += steps;
        cursor.step += steps;
        cursor.left -= steps;
    }

    GPUSIM_DEVICE void record(Cursor& cursor) {
        const Stretch stretch = {words_ + (u64(cursor.node) << work_.cell_shift) / 32, 1,
                                 least(work_.record_nodes, plan_.nodes - cursor.node),
                                 work_.cell_shift};
        u32* const counts = sample_counts(plan_, work_, cursor.sample, index_) + first_lane_;
        if (sizeof(Word) == 4 && work_.cell_shift <= MAX_NARROW_SHIFT)
            count_narrow(stretch, counts);
        else
            count_wide(stretch, counts);
        if (u64* totals = window_counts(plan_, work_, cursor.sample)) {
            totals += u64(cursor.node) * plan_.points;
            for (u32 bit = threadIdx.x; bit < stretch.bits(); bit += GPUSIM_THREADS)
                count_node(plan_, stretch, first_lane_, bit, totals);
        }
        spent_ += work_.record_cost;
        cursor.node += stretch.nodes;
        if (cursor.node == plan_.nodes) next_sample(plan_, replica_, cursor);
    }

  private:
    GPUSIM_DEVICE u32 block_steps() const { return 4 * GPUSIM_THREADS; }
    GPUSIM_DEVICE u32 cell_bits() const { return 1u << work_.cell_shift; }
    GPUSIM_DEVICE u32 total_count() const { return (cell_bits() + 3) / 4 * 4; }
    GPUSIM_DEVICE u32* saved_words() const { return work_.states + blockIdx.x * work_.state_words; }

    GPUSIM_DEVICE void copy_state(u32* to, const u32* from) const {
        for (u32 i = threadIdx.x; i < u32(work_.state_words) / 4; i += GPUSIM_THREADS)
            reinterpret_cast<Quad*>(to)[i] = reinterpret_cast<const Quad*>(from)[i];
    }

    GPUSIM_DEVICE void draw(u64 step) {
        next_ = step % 4;
        Event four[4];
        draw_four<LEVELS>(plan_, replica_, step - next_ + 4 * threadIdx.x, four);
        Quad* const mine = reinterpret_cast<Quad*>(events_) + threadIdx.x;
        mine[0] = {four[0].target, four[1].target, four[2].target, four[3].target};
        mine[GPUSIM_THREADS] = {four[0].source, four[1].source, four[2].source, four[3].source};
        mine[2 * GPUSIM_THREADS] = {four[0].op, four[1].op, four[2].op, four[3].op};
        __syncthreads();  // the events are drawn
    }

    GPUSIM_DEVICE Event drawn(u32 place) const {
        const u32 at = next_ + place;
        return {events_[at], events_[at + block_steps()], events_[at + 2 * block_steps()]};
    }

    // A step that has to wait fetches its cells meanwhile.
    GPUSIM_DEVICE void prefetch(Event event) const {
        prefetch_word(words_ + (u64(event.target) << work_.cell_shift) / 32);
        prefetch_word(words_ + (u64(other_node(event)) << work_.cell_shift) / 32);
    }

    GPUSIM_DEVICE u32* claim(u32 node) const { return claims_ + (node & (work_.claims - 1)); }

    // Rounds of the whole block, while they pay. Returns how many steps are left in waiting_.
    GPUSIM_DEVICE u32 take_in_block(u32 steps) {
        bool waiting = threadIdx.x < steps;
        const Event event = waiting ? drawn(threadIdx.x) : Event{};
        u32* const target_claim = claim(event.target);
        u32* const source_claim = claim(other_node(event));
        u32 left = steps, before;
        do {
            // Later rounds outbid earlier ones, so the table never needs clearing.
            const u32 bid = ++spent_ * MAX_TEAM - threadIdx.x;
            if (waiting) {
                atomicMax(target_claim, bid);
                atomicMax(source_claim, bid);
            }
            __syncthreads();  // the claims are in
            const bool wins = waiting && (*target_claim == bid) & (*source_claim == bid);
            waiting &= !wins;
            if (!IN_SHARED && waiting) prefetch(event);
            apply(wins, event, nullptr);
            const u32 of_warp = __ballot_sync(WHOLE_WARP, waiting);
            if (threadIdx.x % WARP == 0) waiting_[threadIdx.x / WARP] = of_warp;
            before = left;
            left = __syncthreads_count(waiting);
        } while (left > WARP && before - left >= WARP);
        return left;
    }

    // For the first warp: lists the steps that still wait, and takes them in order.
    GPUSIM_DEVICE void take_leftovers() {
        u32 listed = 0;
        for (u32 warp = 0; warp < GPUSIM_THREADS / WARP; ++warp) {
            const u32 waiting = waiting_[warp];
            if (waiting >> threadIdx.x & 1)
                leftovers_[listed + __popc(waiting & lower_threads())] = warp * WARP + threadIdx.x;
            listed += __popc(waiting);
        }
        __syncwarp();  // the leftovers are listed
#pragma unroll 1
        for (u32 first = 0; first < listed; first += WARP)
            take_in_warp(listed - first, leftovers_ + first);
    }

    // For the first warp. Each step learns once which earlier ones share a node with it, by leaving
    // its thread's bit in the table of claims, and goes when they have gone.
    GPUSIM_DEVICE void take_in_warp(u32 steps, const u32* places) {
        bool waiting = threadIdx.x < steps;
        const Event event = waiting ? drawn(places ? places[threadIdx.x] : threadIdx.x) : Event{};
        u32* const target_claim = claim(event.target);
        u32* const source_claim = claim(other_node(event));
        if (!IN_SHARED && waiting) prefetch(event);
        if (waiting) *target_claim = 0, *source_claim = 0;
        __syncwarp();  // the bids are wiped
        if (waiting) {
            atomicOr(target_claim, 1u << threadIdx.x);
            atomicOr(source_claim, 1u << threadIdx.x);
        }
        __syncwarp();  // the bits are in
        const u32 earlier = (*target_claim | *source_claim) & lower_threads();
        __syncwarp();  // the bits are read
        if (waiting) *target_claim = 0, *source_claim = 0;  // or they would pass for bids
        while (const u32 pending = __ballot_sync(WHOLE_WARP, waiting)) {
            const bool goes = waiting && !(earlier & pending);
            waiting &= !goes;
            apply(goes, event, places);
            __syncwarp();  // a vote alone does not order memory
        }
    }

    static GPUSIM_DEVICE u32 lower_threads() { return (1u << threadIdx.x) - 1; }

    // Thread t has step places[t] of the window, or step t without them.
    GPUSIM_DEVICE void apply(bool wins, Event event, const u32* places) const {
        const u32* const masks = plan_.op_masks + first_lane_ / 32;
        if (sizeof(Word) < 16 || cell_bits() == 128) {
            Word* const words = reinterpret_cast<Word*>(words_);
            if (wins) apply_event<LEVELS>(plan_, masks, work_.cell_shift, event, words);
            return;
        }
        // Neighbouring threads take neighbouring words of a cell, for each other's steps too.
        const u32 pieces = cell_bits() / 128, piece = threadIdx.x & (pieces - 1);
        u32 winners = __ballot_sync(WHOLE_WARP, wins) >> (threadIdx.x % WARP - piece);
        for (winners &= (1u << pieces) - 1; winners; winners &= winners - 1) {
            const u32 thread = threadIdx.x - piece + __ffs(winners) - 1;
            apply_event<LEVELS>(plan_, masks + 4 * piece, work_.cell_shift,
                                drawn(places ? places[thread] : thread),
                                reinterpret_cast<Quad*>(words_) + piece);
        }
    }

    GPUSIM_DEVICE void count_narrow(const Stretch& stretch, u32* counts) const {
        for (u32 lane = 0; lane < plan_.lanes; ++lane) {
            u32 total = count_lane(stretch, lane, threadIdx.x, GPUSIM_THREADS);
#pragma unroll
            for (u32 gap = WARP / 2; gap; gap /= 2)
                total += __shfl_xor_sync(WHOLE_WARP, total, gap);
            if (threadIdx.x % WARP == 0) atomicAdd(counts + lane, total);
        }
    }

    GPUSIM_DEVICE void count_wide(const Stretch& stretch, u32* counts) const {
        count_lanes(stretch, totals_);
        __syncthreads();  // the totals are in
        for (u32 lane = threadIdx.x; lane < cell_bits(); lane += GPUSIM_THREADS) {
            if (first_lane_ + lane < plan_.lanes) atomicAdd(counts + lane, totals_[lane]);
            totals_[lane] = 0;
        }
        __syncthreads();  // the totals are cleared
    }

    const Plan& plan_;
    const Work& work_;
    const u32 index_, replica_, first_lane_;
    u32* const events_;     // [target, source or op][step]
    u32* const leftovers_;  // the places of the steps that the block left to one warp
    u32* const waiting_;    // by warp: a bit for each of its threads
    u32* const claims_;     // by node, modulo the table's size: a clash only makes a step wait
    u32* const totals_;     // by lane
    u32* const words_;
    u32 next_ = ~0u;  // the next step's place among the events
    u32 spent_ = 0;
};

// Two of the largest teams leave 64 registers for each thread. Wide cells in global memory need a
// few more where NVRTC 12 compiles for sm_120.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 1200 && __CUDACC_VER_MAJOR__ < 13
constexpr u32 TEAMS_AT_ONCE = !IN_SHARED && GPUSIM_CELL_SHIFT > 7 ? 1 : 2;
#else
constexpr u32 TEAMS_AT_ONCE = 2;
#endif

// The host keeps the budget under 2^22, so that bids fit in 32 bits.
extern "C" __global__ void __launch_bounds__(MAX_TEAM, TEAMS_AT_ONCE)
advance(const Plan any_plan, const Work any_work, i32 budget) {
    const Plan plan = specialised(any_plan);
    const Work work = specialised(any_work);
    Cursor cursor = work.cursors[blockIdx.x];
    if (cursor.sample == plan.samples) return;
    Team team(plan, work);
    team.load();
    while (team.spent() < u32(budget) && cursor.sample < plan.samples) {
        if (cursor.left)
            team.take_steps(cursor);
        else
            team.record(cursor);
    }
    team.save();
    if (threadIdx.x == 0) save_cursor(plan, work, blockIdx.x, cursor);
}

}  // namespace gpusim
