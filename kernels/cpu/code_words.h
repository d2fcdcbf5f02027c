// A block's words of STREAM_CODE.
#pragma once

#include "random_words.h"

namespace gpusim {

constexpr u32 BLOCK_STEPS = 512;
static_assert(BLOCK_STEPS % WORD_GROUP == 0, "a block is made of whole groups of words");

#if defined(GPUSIM_VECTOR_MATH)

// Applying a step keeps the processor's loads and stores busy, and Philox its vector units. So the
// next block's words are made between the steps of this one, a round at a time.
class CodeWords {
    static constexpr u32 WORDS = VectorBlocks::WORDS;

  public:
    explicit CodeWords(u64 seed) : seed_(seed) {}

    // The caller may use the words as it likes until it calls make_during().
    u32* block(u32 replica, u64 first) {
        u32 made = replica == replica_ && first == first_ ? made_ : 0;
        for (; made % WORD_GROUP; made += WORDS)
            fill_chains<1>(seed_, replica, STREAM_CODE, first + made, words_ + made);
        fill_words(seed_, replica, STREAM_CODE, first + made, BLOCK_STEPS - made, words_ + made);
        replica_ = replica, first_ = first + BLOCK_STEPS, made_ = 0;
        return words_;
    }

    // Calls step(i) from `begin` on, as long as whole vectors' worth remain, and returns the next
    // i. It makes a word for each, so it must take at most a block of steps between two blocks.
    template <class Step>
    GPUSIM_INLINE size_t make_during(size_t begin, size_t end, Step step) {
        constexpr u32 BUSY_ROUNDS = 8, STEPS = WORDS / BUSY_ROUNDS;
        const VectorKey first_key(seed_);
        for (; begin + WORDS <= end; begin += WORDS, made_ += WORDS) {
            VectorKey key = first_key;
            VectorBlocks blocks;
            blocks.begin(replica_, STREAM_CODE, first_ + made_);
            GPUSIM_UNROLL(10)
            for (u32 round = 0; round < PHILOX_ROUNDS; ++round) {
                blocks.mix(key);
                key.next_round();
#if defined(__AVX2__)  // Or the compiler tabulates the keys, and loads are what is scarce here.
                asm volatile("" : "+x"(key.k0), "+x"(key.k1));
#endif
                if (round >= BUSY_ROUNDS) continue;
                GPUSIM_UNROLL(4)
                for (u32 i = 0; i < STEPS; ++i) step(begin + round * STEPS + i);
            }
            blocks.write(words_ + made_);
        }
        return begin;
    }

  private:
    alignas(64) u32 words_[BLOCK_STEPS];
    u64 seed_, first_ = 0;
    u32 replica_ = 0, made_ = 0;
};

#else

class CodeWords {
  public:
    explicit CodeWords(u64 seed) : seed_(seed) {}

    u32* block(u32 replica, u64 first) {
        fill_words(seed_, replica, STREAM_CODE, first, BLOCK_STEPS, words_);
        return words_;
    }

    template <class Step>
    size_t make_during(size_t begin, size_t, Step) {
        return begin;
    }

  private:
    alignas(64) u32 words_[BLOCK_STEPS];
    u64 seed_;
};

#endif

}  // namespace gpusim
