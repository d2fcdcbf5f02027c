// Immediate dominators, by the semi-NCA algorithm (Georgiadis, 2005). networkx's is the twin.
#include <algorithm>
#include <new>
#include <vector>

#include "api.h"

namespace gpusim {

// gpusim/engine/blame/dominators.py mirrors these.
struct Flowgraph {
    const u32 *first_successors, *successors, *first_predecessors, *predecessors;
    u32 vertices, root;
};

struct Dominators {
    i32* of_vertex;  // left as it is for the root, and for what the root does not reach
};

namespace {

void find_dominators(const Flowgraph& graph, i32* of_vertex) {
    // Vertices are numbered from 1, in the order of a depth-first search.
    std::vector<u32> number(graph.vertices), vertex = {0, graph.root}, parent = {0, 0};
    std::vector<u32> next(graph.first_successors, graph.first_successors + graph.vertices);
    for (u32 at = number[graph.root] = 1; at;) {
        if (const u32 from = vertex[at]; next[from] == graph.first_successors[from + 1]) {
            at = parent[at];
        } else if (const u32 to = graph.successors[next[from]++]; !number[to]) {
            parent.push_back(at);
            at = number[to] = u32(vertex.size());
            vertex.push_back(to);
        }
    }

    const u32 count = u32(vertex.size());
    std::vector<u32> semi(count), least(count), ancestor = parent, chain;
    for (u32 at = count - 1; at > 1; --at) {
        semi[at] = at;
        const u32* firsts = graph.first_predecessors + vertex[at];
        for (u32 arc = firsts[0]; arc < firsts[1]; ++arc) {
            const u32 from = number[graph.predecessors[arc]];
            for (u32 up = from; ancestor[up] > at; up = ancestor[up]) chain.push_back(up);
            for (; !chain.empty(); chain.pop_back()) {
                const u32 up = chain.back();
                least[up] = std::min(least[up], least[ancestor[up]]);
                ancestor[up] = ancestor[ancestor[up]];
            }
            if (from) semi[at] = std::min(semi[at], from > at ? least[from] : from);
        }
        least[at] = semi[at];
    }
    for (u32 at = 2; at < count; ++at) {
        while (parent[at] > semi[at]) parent[at] = parent[parent[at]];
        of_vertex[vertex[at]] = i32(vertex[parent[at]]);
    }
}

}  // namespace

GPUSIM_EXPORT u32 gpusim_dominators_bytes() { return sizeof(Flowgraph) + sizeof(Dominators); }

GPUSIM_EXPORT i32 gpusim_run_dominators(const Flowgraph* graph, const Dominators* out) {
    try {
        find_dominators(*graph, out->of_vertex);
        return STATUS_DONE;
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
