// Runs one call of the core as a program of its own, so that it can be built with sanitizers or
// for another processor. Standard input holds buffers, each after its size; the last two are the
// plan and the batch. In any, a pointer is TAG plus a buffer's number. All are written back.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

extern "C" int gpusim_run_uniformized(const void* plan, const void* batch);
extern "C" int gpusim_run_event_driven(const void* plan, const void* batch);

int main(int, char** arguments) {
    const unsigned long long TAG = 0xB0FFE20000000000ull;
    std::vector<std::vector<char>> buffers;
    for (unsigned long long size; std::fread(&size, 8, 1, stdin) == 1;) {
        buffers.emplace_back(size);
        if (size && std::fread(buffers.back().data(), size, 1, stdin) != 1) return 3;
    }
    std::vector<char>&plan = buffers[buffers.size() - 2], &batch = buffers.back();
    for (std::vector<char>& fields : buffers)
        for (size_t at = 0; at + 8 <= fields.size(); at += 8) {
            unsigned long long number;
            std::memcpy(&number, &fields[at], 8);
            if (number - TAG >= buffers.size()) continue;
            char* address = buffers[number - TAG].data();
            std::memcpy(&fields[at], &address, 8);
        }
    const bool events = std::strcmp(arguments[1], "event-driven") == 0;
    const int status =
        (events ? gpusim_run_event_driven : gpusim_run_uniformized)(plan.data(), batch.data());
    for (const std::vector<char>& buffer : buffers)
        if (!buffer.empty()) std::fwrite(buffer.data(), buffer.size(), 1, stdout);
    return status;
}
