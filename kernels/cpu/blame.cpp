// The event-driven loop with a mark on each active node, forwards from the outside or backwards
// from a target. gpusim/engine/blame/__init__.py gives the method, and twin.py there is the twin.
#include "api.h"
#include "blame_marks.h"

namespace gpusim {
namespace {

// Amounts by key, in a hash table that is cleared in the time that it took to fill.
class Ledger {
  public:
    GPUSIM_INLINE double& operator[](u64 key) {
        Cell* cell = find(key);
        if (cell->key != key) {
            if (2 * used_.size() >= cells_.size()) return grow(), insert(find(key), key);
            return insert(cell, key);
        }
        return cell->amount;
    }
    double get(u64 key) { return find(key)->amount; }
    size_t size() const { return used_.size(); }

    template <class Visit>
    void each(Visit visit) const {
        for (const u32 place : used_) visit(cells_[place].key, cells_[place].amount);
    }
    void clear() {
        for (const u32 place : used_) cells_[place] = {};
        used_.clear();
    }

  private:
    struct Cell {
        u64 key = ~u64(0);
        double amount = 0;
    };

    GPUSIM_INLINE Cell* find(u64 key) {
        size_t place = key * GOLDEN >> shift_;
        while (cells_[place].key != key && cells_[place].key != Cell().key)
            place = (place + 1) & (cells_.size() - 1);
        return &cells_[place];
    }
    double& insert(Cell* cell, u64 key) {
        used_.push_back(u32(cell - cells_.data()));
        cell->key = key;
        return cell->amount;
    }
    GPUSIM_NOINLINE void grow() {
        std::vector<Cell> old(2 * cells_.size());
        old.swap(cells_);
        --shift_;
        for (u32& place : used_) {
            Cell* cell = find(old[place].key);
            *cell = old[place];
            place = u32(cell - cells_.data());
        }
    }

    std::vector<Cell> cells_ = std::vector<Cell>(256);
    std::vector<u32> used_;
    u32 shift_ = 56;
};

// exp(x) - 1 for x from 0 to 1/2. The library's does not give the same bits everywhere.
GPUSIM_INLINE double growth(double x) {
    double series = 0;
    for (int k = x < 0x1p-14 ? 4 : 14; k > 0; --k) series = (series + 1) * (x * (1.0 / k));
    return series;
}

struct Stopped {};

// What both directions keep: the active nodes, a Node for each, and the replica's findings.
template <class Kind, class Node>
class Walk {
  public:
    Walk(const BlamePlan& plan, const BlameBatch& batch)
        : plan_(plan),
          batch_(batch),
          kind_(plan),
          active_(plan.clocks, plan.seed, STREAM_EVENT,
                  plan.backwards || Kind::ROUTES || plan.drawn || plan.start_chances),
          places_(plan.clocks.nodes) {}

    void begin(u32 replica) {
        active_.begin(replica);
        found_ = {};
    }

    void deliver() {
        std::vector<u64> keys;
        std::vector<double> amounts;
        credits_.each([&](u64 key, double amount) {
            keys.push_back(key);
            amounts.push_back(amount);
        });
        credits_.clear();
        found_.keys = keys.data();
        found_.amounts = amounts.data();
        found_.size = keys.size();
        std::vector<u32> spellings;
        if constexpr (Kind::ROUTES) spellings.swap(kind_.spellings);
        found_.spellings = spellings.data();
        found_.spellings_size = spellings.size();
        batch_.deliver(&found_);
    }

  protected:
    GPUSIM_INLINE double wait() {
        if (++found_.ticks % 1024 == 0 && batch_.stop->load(std::memory_order_relaxed))
            throw Stopped();
        return active_.wait();
    }
    u64 draw() { return wait(), active_.level(); }
    u64 below(u64 bound) { return multiply(draw(), bound).high; }
    bool starts_by_lot(u32 node) {
        return plan_.start_chances && plan_.start_chances[node] > 0 &&
               uniform(draw()) < plan_.start_chances[node];
    }
    bool spent() const { return found_.ticks > plan_.most_ticks; }

    GPUSIM_INLINE Node* find(u32 node) {
        return places_[node] ? &nodes_[places_[node] - 1] : nullptr;
    }
    // The Node is a used one, whose marks keep their memory.
    GPUSIM_INLINE Node& activate(u32 node) {
        active_.activate(node);
        if (free_.empty()) {
            owners_.push_back(node);
            if (nodes_.size() < owners_.size()) nodes_.emplace_back();
            places_[node] = u32(owners_.size());
        } else {
            owners_[(places_[node] = free_.back()) - 1] = node;
            free_.pop_back();
        }
        return *find(node);
    }
    GPUSIM_INLINE void deactivate(const EventTick& tick) {
        active_.deactivate(tick);
        u32& place = places_[tick.target];
        free_.push_back(place);
        owners_[place - 1] = NONE;
        place = 0;
    }
    template <class Visit>
    void each_active(Visit visit) {
        for (const u32 node : owners_)
            if (node != NONE) visit(node);
    }
    // Sorted, since the order of a sum shows in its last bits.
    const std::vector<u32>& active_in_order() {
        listed_.clear();
        each_active([&](u32 node) { listed_.push_back(node); });
        std::sort(listed_.begin(), listed_.end());
        return listed_;
    }
    void clear() {
        active_.clear([&](u32 node) { places_[node] = 0; });
        owners_.clear();
        free_.clear();
    }
    GPUSIM_INLINE void credit(Ledger& ledger, const typename Kind::Mark& mark, double amount) {
        kind_.each_key(mark, [&](u64 key) { ledger[key] += amount; });
    }

    const BlamePlan& plan_;
    const BlameBatch& batch_;
    Kind kind_;
    ActiveNodes<false> active_;
    Ledger credits_;
    Findings found_ = {};

  private:
    Buffer<u32> places_;  // by node: 1 + its place in nodes_, or 0
    std::vector<Node> nodes_;
    std::vector<u32> owners_, free_, listed_;
};

// `early` is a node's mark under all attacks, and `late` under those after the span alone.
template <class Mark>
struct Compromised {
    Mark early, late;
    double since;
    bool has_late, apart;
};

template <class Kind>
class Forwards : public Walk<Kind, Compromised<typename Kind::Mark>> {
    using Node = Compromised<typename Kind::Mark>;
    using Base = Walk<Kind, Node>;
    using Base::plan_, Base::kind_, Base::active_, Base::credits_, Base::found_, Base::find;

  public:
    using Base::Base;

    void run(u32) {
        const bool steady = !plan_.times;
        scale_ = 1 / (steady ? plan_.span : double(plan_.time_count)) / plan_.runs;
        now_ = 0;
        apart_ = 0;
        start(false);
        double time = 0;
        for (u32 seen = 0;;) {
            const double last = time;
            time += this->wait();
            if (steady && last < plan_.span && time >= plan_.span) {
                now_ = plan_.span;
                start(true);
            }
            if (!steady) {
                while (seen < plan_.time_count && plan_.times[seen] <= time) now_ = ++seen;
                if (seen == plan_.time_count) break;
            } else if (time >= plan_.span && (!apart_ || time - plan_.span > plan_.look_back)) {
                found_.waited = std::max(found_.waited, last - plan_.span);
                found_.undecided += apart_ > 0;
                break;
            } else {
                now_ = time;
            }
            if (this->spent()) {
                ++found_.undecided;
                break;
            }
            apply(active_.tick(), time, steady && time >= plan_.span);
        }
        if (apart_)
            for (const u32 node : this->active_in_order()) settle(node, *find(node));
        this->clear();
    }

  private:
    double value(u32 node) const { return plan_.values ? plan_.values[node] : 1; }

    void start(bool late) {
        for (u32 i = 0; i < plan_.started_size; ++i) {
            const u32 node = plan_.started[i];
            kind_.start(early_, node);
            kind_.seal(early_, node);
            late_ = early_;
            receive(node, late);
        }
        for (drawn_.clear(); drawn_.size() < plan_.drawn;) {
            const u32 node = u32(this->below(plan_.clocks.nodes));
            if (!drawn_[node]++) start_drawn(node);
        }
        for (u32 node = 0; plan_.start_chances && node < plan_.clocks.nodes; ++node)
            if (this->starts_by_lot(node)) start_drawn(node);
    }

    void start_drawn(u32 node) {
        kind_.start(early_, node);
        if (plan_.roles[node] != ROLE_CLOSED) receive(node, false);
    }

    GPUSIM_INLINE void apply(const EventTick& tick, double time, bool late) {
        const u32 node = tick.target;
        if (tick.kind == TICK_SPREAD) {
            const Node& from = *find(tick.source);
            if (const Node* own = find(node);
                own && kind_.least(own->early) && !(from.has_late && own->apart))
                return;
            const u64 lot = Kind::ROUTES ? active_.level() : 0;
            kind_.extend(early_, from.early, node, tick.arc, lot);
            if (from.has_late) kind_.extend(late_, from.late, node, tick.arc, lot);
            receive(node, from.has_late);
        } else if (tick.kind == TICK_RECOVERY) {
            Node& own = *find(node);
            settle(node, own);
            apart_ -= own.apart;
            this->deactivate(tick);
        } else if (tick.kind == TICK_ATTACK && plan_.roles[node] != ROLE_CLOSED) {
            kind_.start(early_, node);
            kind_.enter(early_, node, time);
            if (late) late_ = early_;
            receive(node, late);
        }
    }

    // An attack that carries early_ and, if `late`, late_.
    GPUSIM_INLINE void receive(u32 node, bool late) {
        Node* own = find(node);
        if (!own) {
            own = &this->activate(node);
            std::swap(own->early, early_);
            own->since = now_;
            own->has_late = false;
        } else {
            if (!Kind::narrows(own->early, early_) &&
                !(late && (!own->has_late || Kind::narrows(own->late, late_))))
                return;
            settle(node, *own);
            apart_ -= own->apart;
            Kind::meet(own->early, early_);
        }
        if (late && own->has_late)
            Kind::meet(own->late, late_);
        else if (late)
            std::swap(own->late, late_);
        own->has_late |= late;
        own->apart = !(own->has_late && own->early == own->late);
        apart_ += own->apart;
    }

    GPUSIM_INLINE void settle(u32 node, Node& own) {
        const double amount = value(node) * (now_ - own.since) * scale_;
        own.since = now_;
        if (!own.apart || amount == 0) return;
        this->credit(credits_, own.early, amount);
        if (own.has_late)
            this->credit(credits_, own.late, -amount);
        else
            found_.objective += amount;
    }

    typename Kind::Mark early_{}, late_{};
    Ledger drawn_;
    double now_ = 0, scale_ = 0;
    size_t apart_ = 0;
};

// A node that, were it compromised at this time in the past, would leave the target compromised.
template <class Mark>
struct Suspect {
    Mark mark;
    double since;
    double guided, guided_since;  // how much likelier the guide made the chains that lead here
    bool open;                    // an attack by way of it could still change the verdict
};

template <class Kind>
class Backwards : public Walk<Kind, Suspect<typename Kind::Mark>> {
    using Mark = typename Kind::Mark;
    using Node = Suspect<Mark>;
    using Base = Walk<Kind, Node>;
    using Base::plan_, Base::kind_, Base::active_, Base::credits_, Base::found_, Base::find;
    static constexpr double SMOOTH_EXPOSURE = 0.5;

  public:
    using Base::Base;

    void run(u32 index) {
        const u64* ends = plan_.target_ends;
        const u64 total = ends[plan_.target_count - 1];
        const u64 code = (index * total + this->below(total)) / plan_.runs;
        const size_t place = std::upper_bound(ends, ends + plan_.target_count, code) - ends;
        const u32 target = plan_.targets[place];
        guide_ = active_.level() & 1 ? target : NONE;
        const double horizon =
            plan_.times ? plan_.times[this->below(plan_.time_count)] : plan_.look_back;

        time_ = clock_ = rate_ = exposure_ = guided_ = 0;
        open_ = exposed_ = 0;
        left_ = SMOOTH_EXPOSURE;
        smooth_ = true;
        hit_ = false;
        kind_.start(mark_, target);
        receive(target, 1);
        while (open_ && !this->spent() && advance(horizon)) {}
        end_smoothing();
        found_.waited = std::max(found_.waited, time_);

        double weight = plan_.target_weights[place] / plan_.runs / (0.5 + 0.5 * guided_);
        if (open_ && plan_.times && !this->spent()) {
            meet_the_start();
        } else if (open_) {
            ++found_.undecided;
            found_.doubt += weight;
            if (plan_.midway) {
                settle(weight /= 2);
                for (const u32 node : this->active_in_order()) hit(find(node)->mark);
            }
        }
        settle(weight);
        exposures_.clear();
        this->clear();
    }

  private:
    // To the next tick or attack from outside. False at the horizon.
    GPUSIM_INLINE bool advance(double horizon) {
        const double wait = this->wait(), rest = horizon - time_;
        const double step = std::min(wait, rest);
        if (rate_ * step > left_) {
            pass(left_ / rate_);
            if (smooth_)
                end_smoothing();
            else
                attack();
            return true;
        }
        pass(step);
        if (wait >= rest) return false;
        const EventTick tick = active_.tick();
        if (tick.kind == TICK_SPREAD)
            follow(tick.source, tick.arc);
        else if (tick.kind == TICK_RECOVERY && tick.target == guide_)
            step_guide();
        else if (tick.kind == TICK_RECOVERY)
            recover(tick);
        return true;
    }

    GPUSIM_INLINE void pass(double step) {
        time_ += step;
        left_ -= rate_ * step;
        if (!smooth_) return;
        if (!Kind::ROUTES) {
            clock_ = time_;
        } else if (rate_ > 0) {  // Only the latest attack counts, so time counts while none came.
            const double grown = growth(rate_ * step);
            clock_ += grown / (1 + grown) / (1 + growth(exposure_)) / rate_;
        }
        exposure_ += rate_ * step;
    }

    GPUSIM_INLINE void follow(u32 from, u32 arc) {
        const Node& own = *find(from);
        if (!own.open) return;
        const u32 node = plan_.clocks.targets[arc];
        kind_.extend(mark_, own.mark, node, arc, active_.level());
        receive(node, smooth_ ? own.guided * plan_.step_ratios[arc] : 0);
    }

    // In place of a recovery, the guide takes one of its node's arcs, or stops.
    void step_guide() {
        const u32 from = guide_;
        const u64* first = plan_.step_starts + plan_.clocks.first_arcs[from];
        const u64* last = plan_.step_starts + plan_.clocks.first_arcs[from + 1];
        const u64 code = *first + u32(active_.level());
        guide_ = NONE;
        if (code >= *last) return;
        const u32 arc = u32(std::upper_bound(first, last, code) - plan_.step_starts - 1);
        guide_ = plan_.clocks.targets[arc];
        follow(from, arc);
    }

    // A chain that carries mark_ reaches this node.
    GPUSIM_INLINE void receive(u32 node, double guided) {
        kind_.seal(mark_, node);
        if (plan_.started_size && !plan_.times && plan_.roles[node] == ROLE_STARTED) {
            guided_ += guided;
            end_smoothing();
            return hit(mark_);
        }
        Node* own = find(node);
        if (!own) {
            own = &this->activate(node);
            std::swap(own->mark, mark_);
            own->since = clock_;
            own->guided = guided;
            own->guided_since = time_;
            own->open = false;
            rate_ += plan_.exposures[node];
            exposed_ += plan_.exposures[node] > 0;
            return reopen(*own);
        }
        if (smooth_) count_stops(node, *own);
        own->guided += guided;
        if (!Kind::narrows(own->mark, mark_)) return;
        if (smooth_) count_exposure(node, *own);
        Kind::meet(own->mark, mark_);
        reopen(*own);
    }

    GPUSIM_INLINE void recover(const EventTick& tick) {
        const u32 node = tick.target;
        Node& own = *find(node);
        if (smooth_) count_stops(node, own), count_exposure(node, own);
        open_ -= own.open;
        exposed_ -= plan_.exposures[node] > 0;
        rate_ = exposed_ ? std::max(0.0, rate_ - plan_.exposures[node]) : 0;
        this->deactivate(tick);
    }

    GPUSIM_INLINE void reopen(Node& own) {
        open_ -= own.open;
        own.open = !hit_ || (!Kind::ROUTES && Kind::narrows(verdict_, own.mark));
        open_ += own.open;
    }

    GPUSIM_INLINE void count_stops(u32 node, Node& own) {
        guided_ += own.guided * plan_.stop_rates[node] * (time_ - own.guided_since);
        own.guided_since = time_;
    }

    GPUSIM_INLINE void count_exposure(u32 node, Node& own) {
        const double amount = plan_.exposures[node] * (clock_ - own.since);
        own.since = clock_;
        if (amount > 0) this->credit(exposures_, entered(node, own), amount);
    }

    GPUSIM_INLINE const Mark& entered(u32 node, const Node& own) {
        entered_ = own.mark;
        kind_.enter(entered_, node, 0);
        return entered_;
    }

    // From here on, attacks from outside are drawn, and nothing is guided.
    void end_smoothing() {
        if (!smooth_) return;
        smooth_ = false;
        guide_ = NONE;
        if (!open_) return;
        for (const u32 node : this->active_in_order()) {
            Node& own = *find(node);
            count_stops(node, own);
            count_exposure(node, own);
            guided_ += own.guided;
        }
        left_ = exponential(this->draw());
    }

    void attack() {
        double pick = uniform(this->draw()) * rate_;
        left_ = exponential(this->draw());
        for (const u32 node : this->active_in_order())
            if ((pick -= plan_.exposures[node]) < 0) return hit(entered(node, *find(node)));
    }

    void hit(const Mark& mark) {
        if (hit_ && !Kind::narrows(verdict_, mark)) return;
        if (hit_)
            Kind::meet(verdict_, mark);
        else
            verdict_ = mark;
        hit_ = true;
        this->each_active([&](u32 node) { reopen(*find(node)); });
    }

    void meet_the_start() {
        u32 nodes = plan_.clocks.nodes, drawn = plan_.drawn;
        for (const u32 node : this->active_in_order()) {
            const bool lucky = drawn && this->below(nodes--) < drawn;
            drawn -= lucky;
            if (lucky || plan_.roles[node] == ROLE_STARTED || this->starts_by_lot(node))
                hit(find(node)->mark);
        }
    }

    void settle(double weight) {
        const double grown = growth(exposure_), spared = weight / (1 + grown);
        found_.objective += hit_ ? weight : spared * grown;
        if (Kind::ROUTES) {
            exposures_.each([&](u64 key, double part) { credits_[key] += weight * part; });
            if (hit_) this->credit(credits_, verdict_, spared);
        } else if (hit_) {
            kind_.each_key(verdict_, [&](u64 key) {
                credits_[key] += spared * (1 + growth(exposures_.get(key)));
            });
        } else {
            exposures_.each([&](u64 key, double part) { credits_[key] += spared * growth(part); });
        }
    }

    Mark mark_{}, entered_{};
    Mark verdict_{};    // what all the attacks that were drawn have in common
    Ledger exposures_;  // the part of exposure_ for which each key is to blame
    double time_ = 0, clock_ = 0;
    double rate_ = 0;      // of attacks from outside, on the active nodes
    double exposure_ = 0;  // the integral of that rate, for as long as smooth_
    double left_ = 0;      // how much more of the integral comes before the next attack
    double guided_ = 0;    // how much likelier this past is with the guide than without
    size_t open_ = 0, exposed_ = 0;
    u32 guide_ = NONE;
    bool smooth_ = false, hit_ = false;
};

template <class Direction>
void run_batch(const BlamePlan& plan, const BlameBatch& batch) {
    Direction walk(plan, batch);
    for (u32 index = 0; index < batch.size; ++index) {
        walk.begin(batch.first + index);
        for (u32 run = 0; run < plan.runs; ++run) walk.run(run);
        walk.deliver();
    }
}

template <class Kind>
void run_kind(const BlamePlan& plan, const BlameBatch& batch) {
    (plan.backwards ? run_batch<Backwards<Kind>> : run_batch<Forwards<Kind>>)(plan, batch);
}

}  // namespace

GPUSIM_EXPORT u32 gpusim_blame_bytes() { return sizeof(BlamePlan) + sizeof(BlameBatch); }

GPUSIM_EXPORT i32 gpusim_run_blame(const BlamePlan* plan, const BlameBatch* batch) {
    constexpr decltype(&run_kind<Routes>) BY_KIND[] = {run_kind<Culprits>, run_kind<Remedies>,
                                                       run_kind<Routes>};
    try {
        BY_KIND[plan->mark_kind](*plan, *batch);
        return STATUS_DONE;
    } catch (const Stopped&) {
        return STATUS_STOPPED;
    } catch (const std::bad_alloc&) {
        return STATUS_OUT_OF_MEMORY;
    }
}

}  // namespace gpusim
