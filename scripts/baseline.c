/* The yardstick: ε-SIS by a plain event-driven loop, in constant time for each event.
 *
 * Nodes whose total rates lie within a quarter of each other form a group, and all tick at the
 * group's top rate. One random number picks the group, the compromised member and what it does.
 * Attacks on compromised nodes are tried and do nothing. It keeps only the mean of C. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    double top, per_top;
    uint32_t *members, size;
} Group;

static inline uint64_t rotate(uint64_t x, int by) { return x << by | x >> (64 - by); }

/* In [0, 1), by Blackman and Vigna's xoshiro256+. */
static inline double uniform(uint64_t s[4]) {
    const uint64_t result = s[0] + s[3], shifted = s[1] << 17;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3];
    s[2] ^= shifted, s[3] = rotate(s[3], 45);
    return (int64_t)(result >> 11) * 0x1p-53;
}

/* Returns q over the samples at t = burn_in + 1, ..., t_end, from an all-secure start. */
double simulate(uint32_t nodes, const uint32_t *first_arcs, const uint32_t *targets, double alpha,
                double beta, double gamma, int burn_in, int t_end, int replicas) {
    Group groups[128] = {{0}};
    uint8_t *group_of = malloc(nodes), *compromised = calloc(nodes, 1);
    uint32_t *lists = malloc(nodes * sizeof *lists), least = UINT32_MAX;
    for (uint32_t v = 0; v < nodes; ++v)
        if (first_arcs[v + 1] - first_arcs[v] < least) least = first_arcs[v + 1] - first_arcs[v];
    for (uint32_t v = 0; v < nodes; ++v) {
        const double rate = beta + gamma * (first_arcs[v + 1] - first_arcs[v]);
        int g = 0;
        for (double edge = 1.25 * (beta + gamma * least); rate > edge && g < 127; edge *= 1.25) ++g;
        group_of[v] = g, groups[g].size++, groups[g].top = fmax(groups[g].top, rate);
    }
    int count = 0, renumbered[128];
    for (uint32_t g = 0, used = 0; g < 128; ++g) {
        const Group found = groups[g];
        if (!found.size) continue;
        groups[renumbered[g] = count++] = (Group){found.top, 1 / found.top, lists + used, 0};
        used += found.size;
    }
    for (uint32_t v = 0; v < nodes; ++v) group_of[v] = renumbered[group_of[v]];

    uint64_t s[4] = {0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 1}, sum = 0;
    const double outside = alpha * nodes, per_alpha = 1 / alpha, per_gamma = 1 / gamma;
    for (int replica = 0; replica < replicas; ++replica) {
        double time = 0, total = outside, sample = burn_in + 1;
        for (uint32_t c = 0;;) {
            for (time -= log(1 - uniform(s)) / total; time >= sample && sample <= t_end; ++sample)
                sum += c;
            if (sample > t_end) break;
            double pick = uniform(s) * total;
            uint32_t v;
            if (pick < outside) {
                if ((v = pick * per_alpha) >= nodes) continue;
            } else {
                Group *g = groups;
                for (pick -= outside; g < groups + count && pick >= g->size * g->top; ++g)
                    pick -= g->size * g->top;
                const uint32_t member = g < groups + count ? pick * g->per_top : 0;
                if (g == groups + count || member >= g->size) continue; /* rounding */
                v = g->members[member];
                pick -= member * g->top + beta;
                if (pick < 0) {
                    g->members[member] = g->members[--g->size];
                    compromised[v] = 0, --c, total -= g->top;
                    continue;
                }
                const double arc = pick * per_gamma;
                if (!(arc < first_arcs[v + 1] - first_arcs[v])) continue;
                v = targets[first_arcs[v] + (uint32_t)arc];
            }
            if (compromised[v]) continue;
            Group *g = groups + group_of[v];
            g->members[g->size++] = v;
            compromised[v] = 1, ++c, total += g->top;
        }
        for (Group *g = groups; g < groups + count; ++g)
            while (g->size) compromised[g->members[--g->size]] = 0;
    }
    free(group_of), free(compromised), free(lists);
    return (double)sum / replicas / (t_end - burn_in) / nodes;
}
