// Runs a grid on one host thread. Blocks run in a shuffled order, and a block's threads are fibers.
//
// One warp runs as far as it can before another starts, in an order shuffled anew after every
// barrier. That is the schedule under which a missing barrier does the most harm.
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "cuda.h"

Index threadIdx, blockIdx, blockDim;
unsigned long shim_barriers;  // that whole blocks have passed

namespace shim {
namespace {

constexpr unsigned MAX_THREADS = 1024, STACK_BYTES = 1 << 16;
constexpr unsigned long MAX_BARRIERS = 1 << 20;  // in one block of one launch

enum State { READY, AT_WARP, AT_BLOCK, DONE };

struct Fiber {
    void* jump[5];
    State state;
    int line;
    unsigned value;
    bool made;
};

Fiber fibers[MAX_THREADS];
void* scheduler[5];
unsigned warp_values[MAX_THREADS];
unsigned block_value;
bool in_fiber;
void (*kernel)(void**);
void** arguments;
const char* fault;
unsigned long long random_state;

unsigned random_below(unsigned bound) {
    random_state = random_state * 6364136223846793005ull + 1442695040888963407ull;
    return unsigned((random_state >> 32) * bound >> 32);
}

void shuffle(unsigned* order, unsigned size) {
    for (unsigned i = 0; i < size; ++i) {
        const unsigned other = random_below(i + 1);
        order[i] = other == i ? i : order[other];
        order[other] = i;
    }
}

// swapcontext makes a system call each time, so it only starts a fiber.
__attribute__((noinline)) void jump(void** to) { __builtin_longjmp(to, 1); }

__attribute__((noinline)) void switch_to(void** from, void** to) {
    if (!__builtin_setjmp(from)) jump(to);
}

void wait(State state, int line, unsigned value) {
    Fiber& fiber = fibers[threadIdx.x];
    fiber.state = state, fiber.line = line, fiber.value = value;
    switch_to(fiber.jump, scheduler);
}

void fiber_main() {
    for (;;) {
        kernel(arguments);
        wait(DONE, 0, 0);
    }
}

__attribute__((noinline)) void make_fiber(unsigned thread) {
    static ucontext_t context;
    alignas(64) static char stacks[MAX_THREADS][STACK_BYTES];
    fibers[thread].made = true;
    getcontext(&context);
    context.uc_stack = {};
    context.uc_stack.ss_sp = stacks[thread];
    context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, fiber_main, 0);
    if (!__builtin_setjmp(scheduler)) setcontext(&context);
}

void resume(unsigned thread) {
    threadIdx.x = thread;
    if (fibers[thread].made)
        switch_to(scheduler, fibers[thread].jump);
    else
        make_fiber(thread);
}

bool all_alike(const Fiber* first, unsigned size) {
    for (unsigned i = 1; i < size; ++i)
        if (first[i].state != first->state || first[i].line != first->line) return false;
    return true;
}

// Until each of its threads has ended or reached a barrier of the block.
void run_warp(unsigned first) {
    Fiber* const warp = fibers + first;
    while (!fault) {
        unsigned order[32];
        shuffle(order, 32);
        bool ready = false;
        for (unsigned lane : order) {
            if (warp[lane].state == READY) resume(first + lane);
            ready |= warp[lane].state == READY;
        }
        if (ready) continue;
        if (!all_alike(warp, 32)) fault = "the threads of a warp wait at different places";
        if (warp->state != AT_WARP) return;
        for (unsigned lane = 0; lane < 32; ++lane)
            warp_values[first + lane] = warp[lane].value, warp[lane].state = READY;
    }
}

void run_block() {
    const unsigned warps = blockDim.x / 32;
    for (unsigned long barriers = 0; !fault; ++barriers) {
        unsigned order[MAX_THREADS / 32];
        shuffle(order, warps);
        for (unsigned thread = 0; thread < blockDim.x; ++thread) fibers[thread].state = READY;
        for (unsigned i = 0; i < warps; ++i) run_warp(32 * order[i]);
        if (!all_alike(fibers, blockDim.x))
            fault = "the threads of a block wait at different places";
        if (barriers == MAX_BARRIERS) fault = "the watchdog ended a launch";
        if (fibers->state == DONE) return;
        ++shim_barriers;
        block_value = 0;
        for (unsigned i = 0; i < blockDim.x; ++i) block_value += fibers[i].value;
    }
}

// Far quicker, for a kernel whose source has no barrier.
void run_block_without_fibers() {
    unsigned order[MAX_THREADS];
    shuffle(order, blockDim.x);
    for (unsigned i = 0; i < blockDim.x; ++i) threadIdx.x = order[i], kernel(arguments);
}

}  // namespace

unsigned meet_block(int line, bool value) {
    wait(AT_BLOCK, line, value);
    return block_value;
}

const unsigned* meet_warp(int line, unsigned mask, unsigned value) {
    if (mask != ~0u) fault = "only whole warps are emulated";
    wait(AT_WARP, line, value);
    return warp_values + threadIdx.x / 32 * 32;
}

void interleave() {
    if (in_fiber && random_below(8) == 0) wait(READY, 0, 0);
}

}  // namespace shim

// Blocks of memory are exactly as large as asked for, so that a sanitizer sees any overrun.
extern "C" void* shim_allocate(size_t bytes) {
    void* memory;
    if (posix_memalign(&memory, 256, bytes)) return nullptr;
    return memset(memory, 0xA5, bytes);
}

extern "C" void shim_free(void* memory) { free(memory); }

// Returns what went wrong, or null.
extern "C" const char* shim_launch(void (*call)(void**), void** values, unsigned blocks,
                                   unsigned threads, void** shared, size_t shared_bytes,
                                   bool synchronises, unsigned long long seed) {
    using namespace shim;
    kernel = call, arguments = values, random_state = seed, fault = nullptr;
    blockDim.x = threads, in_fiber = synchronises;
    unsigned* const order = static_cast<unsigned*>(malloc(blocks * sizeof(unsigned)));
    shuffle(order, blocks);
    for (unsigned i = 0; i < blocks && !fault; ++i) {
        blockIdx.x = order[i];
        if (shared) *shared = shim_allocate(shared_bytes);
        synchronises ? run_block() : run_block_without_fibers();
        if (shared) free(*shared);
    }
    free(order);
    if (fault) memset(fibers, 0, sizeof fibers);
    return fault;
}
