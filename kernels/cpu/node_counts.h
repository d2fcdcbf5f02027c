// How often each node is compromised at each point, over the samples of a window.
#pragma once

#include "../plan.h"
#include "api.h"
#include "buffer.h"
#include "lane_counts.h"

namespace gpusim {

// The totals take 64 bits for each bit of the state. So samples are added up in four bits, those
// sums in eight, and the totals are touched only when a byte might overflow or the window ends.
class NodeCounter {
  public:
    // `cells` has `bytes`, a whole number of tiles.
    GPUSIM_NOINLINE NodeCounter(const Plan& plan, const Batch& batch, const u8* cells, size_t bytes,
                                u32 cell_bits)
        : plan_(plan),
          cells_(cells),
          cell_bits_(cell_bits),
          vectors_(has_long_windows(plan, cell_bits, batch.size) ? bytes / VECTOR_BYTES : 0),
          nibbles_(4 * vectors_),
          octets_(8 * vectors_),
          totals_(batch.node_counts) {}

    GPUSIM_NOINLINE ~NodeCounter() {}

    GPUSIM_NOINLINE void add(u32 window) {
        if (window != window_ || held_ == 255) flush();
        window_ = window;
        if (!vectors_) return add_directly();
        Vector* __restrict nibbles = nibbles_.data();
        for (size_t i = 0, end = vectors_; i < end; ++i) {
            const Vector cells = load<Vector>(cells_ + i * VECTOR_BYTES);
            for (u32 bit = 0; bit < 4; ++bit) *nibbles++ += cells >> bit & 0x11 * LOW_BITS;
        }
        if (++held_ % 15 == 0) empty_nibbles();
    }

    // Brings the totals up to date.
    GPUSIM_NOINLINE void flush() {
        if (!held_) return;
        empty_nibbles();
        u8* __restrict by_bit = reinterpret_cast<u8*>(octets_.data());
        for (size_t i = 0, end = vectors_; i < end; ++i) {  // into the order of the state's bits
            u8 octets[8][VECTOR_BYTES], *const group = by_bit + i * sizeof octets;
            std::memcpy(octets, group, sizeof octets);
            for (size_t byte = 0; byte < VECTOR_BYTES; ++byte)
                for (size_t bit = 0; bit < 8; ++bit) group[8 * byte + bit] = octets[bit][byte];
        }
        u64* __restrict totals = window_totals();
        const size_t nodes = plan_.nodes, points = plan_.points, cell_bits = cell_bits_;
        for (size_t node = 0; node < nodes; ++node, by_bit += cell_bits)
            for (size_t point = 0; point < points; ++point) *totals++ += by_bit[point];
        octets_.clear();
        held_ = 0;
    }

  private:
    // A flush costs about what adding two samples directly would if every lane were a point. A lone
    // window runs on from one replica to the next.
    static bool has_long_windows(const Plan& plan, u32 cell_bits, u32 replicas) {
        if (!plan.windows) return false;
        const i32* const end = plan.windows + plan.samples;
        const u64 kept = std::count_if(plan.windows, end, [](i32 window) { return window >= 0; });
        const u64 each = end[-1] > 0 ? kept / (end[-1] + 1) : kept * replicas;
        return each >= 2 * std::max(cell_bits, 8u) / plan.points;
    }

    u64* window_totals() const { return totals_ + size_t(window_) * plan_.nodes * plan_.points; }

    void empty_nibbles() {
        Vector *__restrict nibbles = nibbles_.data(), *__restrict octets = octets_.data();
        for (size_t i = 0, end = vectors_; i < end; ++i, nibbles += 4, octets += 8)
            for (u32 bit = 0; bit < 4; ++bit) {
                octets[bit] += nibbles[bit] & 0x0F * LOW_BITS;
                octets[bit + 4] += nibbles[bit] >> 4 & 0x0F * LOW_BITS;
                nibbles[bit] = Vector{};
            }
    }

    void add_directly() const {
        const u8* __restrict cells = cells_;
        u64* __restrict totals = window_totals();
        const size_t nodes = plan_.nodes, points = plan_.points, cell_bits = cell_bits_;
        if (points == 1 && cell_bits == 8) {
            for (size_t node = 0; node < nodes; ++node) totals[node] += cells[node] & 1;
        } else if (points == 1) {
            for (size_t node = 0; node < nodes; ++node)
                totals[node] += cells[node * cell_bits / 8] >> node * cell_bits % 8 & 1;
        } else {
            for (size_t node = 0; node < nodes; ++node)
                for (size_t first = 0; first < points; first += 64) {
                    const u64 word = load<u64>(cells + (node * cell_bits + first) / 8);
                    const size_t width = std::min<size_t>(64, points - first);
                    for (size_t bit = 0; bit < width; ++bit) *totals++ += word >> bit & 1;
                }
        }
    }

    const Plan& plan_;
    const u8* cells_;
    size_t cell_bits_, vectors_;
    // For each vector of cells, 4 and 8 vectors: the k-th counts bit k of each nibble, or byte.
    Buffer<Vector> nibbles_, octets_;
    u64* totals_;
    u32 window_ = 0, held_ = 0;
};

}  // namespace gpusim
