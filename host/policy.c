/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/policy.h"

enum {
    WATCH_MS = 100, /* between samples of a connection that moves data */
    CLOSE_WATCH_MS = 10,
    /* Demand. A trial costs a little, so it is kept from transfers that end sooner. */
    PATIENCE_MS = 450,
    PATIENCE_RTTS = 12, /* slow start is not the network's limit */
    LULL_MS = 300,
    SPARE_MS = 1500,
    IDLE_MS = 30000,
    BULK_RATE = 30,
    BULK_SEGMENT = 1000,
    /* Trials and rounds. */
    SETTLE_MS = 10,
    ROUND_MS = 300,
    ROUND_RTTS = 6,
    TRIAL_STRIKES = 2, /* of which slow start may be the first */
    STRIKES = 4,
    SLOW_FRACTION = 4,
    INITIAL_WINDOW = 10 * 1200, /* RFC 6928, in segments that any path carries */
    LEAST_EFFORT_US = 16000,    /* the kernel counts busy time in ticks, of up to 10 ms */
    RTT_NOISE_US = 1000,
    MAX_STRETCH = 8,
    REST_MS = 15000,
    SHORT_REST_MS = 1000,
    LONGEST_REST_MS = 240000,
    /* Queues. */
    MEMORY_US = 300000,
    TOLERATED_WAIT_MS = 50,
    CALM_MS = 1000,
    STALL_MS = 250,
};

/* One decision in the making. */
struct view {
    struct policy *policy;
    subflow_list subflows;
    struct moment moment;
    uint64_t now_ms;
    const struct subflow *first; /* or NULL */
    uint32_t floor_us;           /* the shortest round trip that any subflow has seen */
    uint32_t longest_us;         /* the longest of the subflows' shortest ones */
    bool moved;                  /* any data, since the last decision */
    bool sending;                /* in bulk, with a use for further subflows */
};

const char *role_name(enum role role)
{
    static const char *const names[] = {"active", "new",     "spare",  "held",
                                        "slow",   "crowded", "retired"};

    return names[role];
}

/*
 * If a join completes while the peer's application is in a call on the socket, Linux attaches it
 * when that call ends, and then resets its data sequence number (mptcp_subflow_joined()). Data that
 * has arrived on it by then is put in the wrong place, and the reader gets wrong bytes. The first
 * data follows the handshake by a round trip, so a long one is wait enough.
 */
bool policy_guards_join(uint32_t min_rtt_us)
{
    return min_rtt_us < SETTLE_MS * 1000;
}

void policy_start_afresh(struct policy *policy, uint64_t now_ms)
{
    policy->wake_ms = policy->wake_ms ? now_ms : 0;
    policy->rest_ms = SHORT_REST_MS;
}

/* Measures */

/* The count is an estimate, and may fall. */
static double delivered_since(const struct subflow *subflow, const struct tcp_sample *start)
{
    return (double)(MAX(subflow->tcp.delivered, start->delivered) - start->delivered);
}

static double busy_ms_since(const struct subflow *subflow, const struct tcp_sample *start)
{
    return (double)(subflow->tcp.busy_us - start->busy_us) / 1000;
}

/* Of late, and while it had data. */
static double rate(const struct subflow *subflow)
{
    return 1000 * MAX(subflow->record.delivered, 1) / MAX(subflow->record.busy_us, 1000);
}

static double round_rate(const struct subflow *subflow)
{
    const struct tcp_sample *start = &subflow->record.at_round;

    return delivered_since(subflow, start) / MAX(busy_ms_since(subflow, start), 1);
}

static double wait_ms(const struct subflow *subflow)
{
    return subflow->tcp.unsent / rate(subflow);
}

/* Older kernels show our own request for a backup as the peer's too. */
static bool is_working(const struct subflow *subflow)
{
    return subflow->established && (subflow->role == ROLE_HELD ||
                                    (subflow->role == ROLE_ACTIVE &&
                                     (subflow->tcp.is_backup || !subflow->tcp.is_peers_backup)));
}

static bool is_on_trial(const struct subflow *subflow)
{
    return !subflow->is_first && !subflow->record.passed;
}

static size_t count_working(const struct view *view, bool on_trial)
{
    size_t count = 0;

    ARRAY_EACH(subflow, view->subflows)
        count += is_working(subflow) && is_on_trial(subflow) == on_trial;
    return count;
}

static void note_sample(struct view *view, struct subflow *subflow)
{
    struct record *record = &subflow->record;
    double busy_us = 1000 * busy_ms_since(subflow, &record->previous);
    double kept = MEMORY_US / (MEMORY_US + busy_us);

    record->delivered = (record->delivered + delivered_since(subflow, &record->previous)) * kept;
    record->busy_us = (record->busy_us + busy_us) * kept;
    if (!record->handshake_us) {
        record->handshake_us = subflow->tcp.min_rtt_us;
        record->firsts_rtt_us = view->first ? view->first->tcp.rtt_us : 0;
    }
    record->longest_rtt_us = MAX(record->longest_rtt_us, subflow->tcp.rtt_us);
    view->floor_us = MIN(view->floor_us, subflow->tcp.min_rtt_us);
    if (!role_rests(subflow->role))
        view->longest_us = MAX(view->longest_us, subflow->tcp.min_rtt_us);

    uint64_t delivered = MAX(subflow->tcp.delivered, record->previous.delivered);

    record->previous = subflow->tcp;
    record->previous.delivered = delivered;
}

/* Demand */

/* Returns how long it has lasted. */
static uint64_t extend(struct streak *streak, const struct view *view)
{
    uint64_t from_ms = view->policy->previous_ms;

    if (!streak->last_ms || from_ms - streak->last_ms > LULL_MS)
        streak->first_ms = MAX(from_ms, view->now_ms - MIN(view->now_ms, WATCH_MS));
    streak->last_ms = view->now_ms;
    return streak->last_ms - streak->first_ms;
}

static bool is_recent(uint64_t then_ms, uint64_t within_ms, const struct view *view)
{
    return then_ms && view->now_ms - then_ms <= within_ms;
}

/*
 * A sender is limited by the network while data waits in a subflow for another reason than the
 * peer's window. A receiver cannot tell, so it takes any bulk for demand and leaves the rest to
 * the sender. Once several subflows share a stream none may have a queue, so demand then lasts
 * while the stream is a good part of what one subflow carried.
 */
static void judge_demand(struct view *view)
{
    struct policy *policy = view->policy;
    double elapsed_ms = (double)(view->now_ms - policy->previous_ms);
    double sent = 0, received = 0, segments = 0;
    bool limited = false;

    ARRAY_EACH(subflow, view->subflows) {
        const struct tcp_sample *now = &subflow->tcp, *before = &subflow->record.previous;

        if (!subflow->established || now->busy_us < before->busy_us)
            continue;
        sent += delivered_since(subflow, before);
        received += (double)(now->bytes_received - before->bytes_received);
        segments += now->segments_received - before->segments_received;
        limited |= !role_rests(subflow->role) && (now->unsent || now->timeouts > 1) &&
                   (double)(now->blocked_us - before->blocked_us) / 1000 <= elapsed_ms / 2;
        view->moved |= now->backlog;
        note_sample(view, subflow);
    }
    view->moved |= sent + received > 0;

    uint64_t patience_ms = MAX(PATIENCE_MS, (uint64_t)PATIENCE_RTTS * view->floor_us / 1000);
    bool bulk = received > BULK_RATE * elapsed_ms && received >= BULK_SEGMENT * segments;
    bool spread = policy->rate_alone > 0 && sent > policy->rate_alone * elapsed_ms * 3 / 4;

    if (limited || spread)
        policy->wants_subflows |= extend(&policy->limited, view) >= patience_ms;
    if (bulk)
        policy->wants_subflows |= extend(&policy->receiving, view) >= patience_ms;
    if (limited || spread || bulk)
        policy->needed_ms = view->now_ms;
    policy->wants_subflows &= is_recent(policy->needed_ms, IDLE_MS, view);
    view->sending = is_recent(policy->limited.last_ms, LULL_MS, view);
}

/* Trials */

static void begin_round(struct view *view)
{
    view->policy->round_ms = view->now_ms;
    ARRAY_EACH(subflow, view->subflows)
        subflow->record.at_round = subflow->tcp;
}

/* New joins wait to be attached, and all of them stand by while there is no demand. */
static void admit(struct view *view)
{
    const struct policy *policy = view->policy;
    bool needed = view->moment.mode != POLICY_ON_DEMAND ||
                  (is_recent(policy->needed_ms, SPARE_MS, view) &&
                   (policy->wants_subflows || !view->sending ||
                    view->now_ms - policy->limited.first_ms >= PATIENCE_MS / 2));
    bool first_works = view->first && !role_rests(view->first->role);

    ARRAY_EACH(subflow, view->subflows) {
        bool settled = view->now_ms - subflow->since_ms >= SETTLE_MS || !subflow->tcp.is_backup;

        if (!subflow->established || role_rests(subflow->role) ||
            (subflow->role == ROLE_NEW && !settled))
            continue;
        subflow->role = needed || subflow->is_first || !first_works ? ROLE_ACTIVE : ROLE_SPARE;
    }
}

/* A trial begins when a join may first carry data that this end has waiting. */
static void begin_trials(struct view *view)
{
    struct policy *policy = view->policy;
    bool running = false, begun = false;

    ARRAY_EACH(subflow, view->subflows) {
        struct record *record = &subflow->record;

        if (!is_working(subflow) || !is_on_trial(subflow))
            continue;
        running |= record->at_trial.min_rtt_us;
        begun |= !record->at_trial.min_rtt_us;
        /* Time in which it lacked data must not count against it. */
        if (!record->at_trial.min_rtt_us || subflow->tcp.backlog < INITIAL_WINDOW)
            record->at_trial = subflow->tcp;
    }
    if (begun && !running) {
        policy->rate_alone = 0;
        ARRAY_EACH(subflow, view->subflows)
            policy->rate_alone += is_working(subflow) && !is_on_trial(subflow) ? rate(subflow) : 0;
        policy->coasting = true;
    }
    if (begun)
        begin_round(view);
}

/* The last subflow that gets answers never rests. */
static void rest(struct view *view, struct subflow *subflow, enum role role)
{
    struct policy *policy = view->policy;
    unsigned ports =
        socket_address_port(&subflow->flow.local) + socket_address_port(&subflow->flow.remote);
    bool dispensable = false;
    double resend_ms = 0; /* what sending all outstanding data again would take */

    ARRAY_EACH(other, view->subflows) {
        if (other == subflow || !is_working(other) || other->tcp.timeouts)
            continue;
        dispensable = true;
        if (!is_on_trial(other))
            resend_ms = MAX(resend_ms, other->tcp.backlog / rate(other));
    }
    if (!dispensable)
        return;
    subflow->role = role;
    subflow->record.stranded = true;
    /* It has held up the others on trial, so they start again. */
    ARRAY_EACH(other, view->subflows) {
        if (is_on_trial(other))
            other->record.rounds = other->record.strikes = 0;
    }
    if (policy->wake_ms && !subflow->record.passed)
        return;
    /* What spoiled a good path may soon be over. */
    policy->rest_ms = subflow->record.passed ? SHORT_REST_MS
                                             : MIN(2 * policy->rest_ms ?: REST_MS, LONGEST_REST_MS);
    /* The next trial may cost such a resend, which is to be a small part of the time. */
    if (policy->rest_ms >= REST_MS)
        policy->rest_ms = MAX(policy->rest_ms, (uint64_t)MIN(100 * resend_ms, LONGEST_REST_MS));
    /* The ports spread the times, so that connections do not all try again together. */
    policy->wake_ms = view->now_ms + policy->rest_ms + policy->rest_ms * (ports % 16) / 32;
}

/* Joins that an earlier agent made show that there was demand, and its backups go on resting. */
static void adopt(struct view *view)
{
    view->policy->previous_ms = view->now_ms;
    ARRAY_EACH(subflow, view->subflows) {
        if (subflow->is_first) {
            subflow->role = ROLE_ACTIVE;
            continue;
        }
        view->policy->wants_subflows = true;
        view->policy->needed_ms = view->now_ms;
        if (subflow->tcp.is_backup && view->moment.mode == POLICY_ON_DEMAND)
            rest(view, subflow, ROLE_CROWDED);
    }
}

/*
 * Rests end when their time is up, or when no other subflow is left. A crowded path needs a new
 * subflow, since only a handshake shows the queue without our data.
 */
static void wake(struct view *view)
{
    struct policy *policy = view->policy;
    bool due = policy->wake_ms && view->now_ms >= policy->wake_ms, deserted = true;

    ARRAY_EACH(subflow, view->subflows)
        deserted &= !subflow->established || role_rests(subflow->role) || subflow->tcp.timeouts > 1;
    ARRAY_EACH(subflow, view->subflows) {
        if (subflow->role == ROLE_CROWDED && due && !deserted) {
            subflow->role = ROLE_RETIRED;
        } else if (role_rests(subflow->role) && (due || deserted)) {
            subflow->role = ROLE_ACTIVE;
            subflow->record = (struct record){.handshake_us = subflow->record.handshake_us,
                                              .firsts_rtt_us = subflow->record.firsts_rtt_us,
                                              .previous = subflow->tcp,
                                              .at_round = subflow->tcp};
        }
    }
    policy->wake_ms = due ? 0 : policy->wake_ms;
}

static double best_rate(const struct view *view, double (*measure)(const struct subflow *))
{
    double best = 0;

    ARRAY_EACH(subflow, view->subflows) {
        if (is_working(subflow) && subflow->record.busy_us >= LEAST_EFFORT_US)
            best = MAX(best, measure(subflow));
    }
    return best;
}

/*
 * A very slow subflow must not wait for the end of a round. On a long path slow start is slow too,
 * so it fails only if it also falls short of one initial window for each round trip.
 */
static bool fails_early(const struct view *view, const struct subflow *subflow)
{
    const struct tcp_sample *start = &subflow->record.at_trial;
    double rtt_ms = subflow->record.handshake_us / 1000.0;
    double busy_ms = busy_ms_since(subflow, start) - rtt_ms;
    double slow = best_rate(view, rate) / SLOW_FRACTION, least = MIN(slow, INITIAL_WINDOW / rtt_ms);

    return subflow->tcp.backlog && busy_ms >= LEAST_EFFORT_US / 1000.0 + rtt_ms / 2 &&
           delivered_since(subflow, start) < least * busy_ms && rate(subflow) < slow;
}

/*
 * Whether other traffic had filled the path before the subflow came. Its handshake took either as
 * long as the path is, or longer by a queue. It was a queue if no detour would be that long, if
 * later round trips have been shorter, or if packets were lost at a round trip that was hardly
 * longer.
 */
static bool met_a_queue(const struct view *view, const struct subflow *subflow)
{
    const struct record *record = &subflow->record;
    double handshake = record->handshake_us, shortest = subflow->tcp.min_rtt_us;
    double longest = record->longest_rtt_us;
    /* Until a round has shown how long the path's queue can get, only a large dip counts. */
    double jitter = record->rounds ? (longest - shortest) / 3 + shortest / 32 : shortest / 3;
    bool lost = record->at_trial.min_rtt_us &&
                subflow->tcp.retransmissions > record->at_trial.retransmissions;

    if (view->moment.mode != POLICY_ON_DEMAND || handshake < view->floor_us + RTT_NOISE_US)
        return false;
    return handshake > (double)MAX_STRETCH * view->floor_us + 2 * RTT_NOISE_US ||
           handshake - shortest > RTT_NOISE_US + jitter ||
           (lost && longest - handshake < (handshake - view->floor_us) / 5);
}

static bool is_about(uint32_t rtt_us, uint32_t other_us)
{
    return MAX(rtt_us, other_us) - MIN(rtt_us, other_us) < other_us / 8;
}

/* Whether it waits in the first subflow's queue: their round trips agree, early and at worst. */
static bool mirrors_first(const struct view *view, const struct subflow *subflow)
{
    return view->first && is_about(subflow->record.handshake_us, subflow->record.firsts_rtt_us) &&
           is_about(subflow->record.longest_rtt_us, view->first->record.longest_rtt_us);
}

/* `gain` is the part of the trial's subflows' data that the connection would not have had. */
static enum role judge(const struct view *view, const struct subflow *subflow, double gain)
{
    double own = round_rate(subflow);
    bool is_longer = subflow->record.handshake_us > view->floor_us + RTT_NOISE_US;

    if (view->moment.mode == POLICY_ON_DEMAND && !subflow->is_first &&
        (met_a_queue(view, subflow) || (is_longer && mirrors_first(view, subflow)) ||
         own < subflow->record.best_rate * 0.55 ||
         (is_on_trial(subflow) && gain < (is_longer ? 0.65 : 0.15))))
        return ROLE_CROWDED;
    return own < best_rate(view, round_rate) / SLOW_FRACTION ? ROLE_SLOW : ROLE_ACTIVE;
}

static void end_round(struct view *view)
{
    double length_ms = (double)(view->now_ms - view->policy->round_ms);
    double total = 0, tried = 0;
    unsigned gave_way = 0;

    ARRAY_EACH(subflow, view->subflows) {
        double own = delivered_since(subflow, &subflow->record.at_round) / length_ms;

        total += is_working(subflow) ? own : 0;
        tried += is_working(subflow) && is_on_trial(subflow) ? own : 0;
    }

    double gain = (total - view->policy->rate_alone) / MAX(tried, 1);

    ARRAY_EACH(subflow, view->subflows) {
        struct record *record = &subflow->record;
        bool on_trial = is_on_trial(subflow);

        /* One that stands still is broken rather than slow, and may be mended at any moment. */
        if (!is_working(subflow) || (!on_trial && subflow->tcp.timeouts) ||
            (!on_trial && busy_ms_since(subflow, &record->at_round) < length_ms / 2))
            continue;

        enum role verdict = judge(view, subflow, gain);

        record->strikes = verdict == ROLE_ACTIVE ? 0 : record->strikes + 1;
        if (record->passed)
            record->best_rate = MAX(record->best_rate, MIN(round_rate(subflow), rate(subflow)));
        record->passed |= ++record->rounds > 1 && !record->strikes;
        /* Two that have come to share a path both look bad, so one at a time gives way. */
        if (on_trial ? record->strikes >= TRIAL_STRIKES : record->strikes >= STRIKES && !gave_way++)
            rest(view, subflow, verdict);
    }
    begin_round(view);
}

/* Queues */

/* Whether it has data to send until the samples after the next. */
static bool is_stocked(const struct view *view, const struct subflow *subflow)
{
    return wait_ms(subflow) > 2.0 * (double)MAX(view->moment.step_ms, CLOSE_WATCH_MS);
}

/*
 * If a trial fails, all data from the failed subflow's first byte on is sent again. So at its
 * start the other subflows only work off what they have, and little is then sent twice.
 */
static void coast(struct view *view)
{
    view->policy->coasting &= count_working(view, true) > 0;
    ARRAY_EACH(subflow, view->subflows) {
        if (is_working(subflow) && !is_on_trial(subflow))
            view->policy->coasting &= is_stocked(view, subflow);
    }
    ARRAY_EACH(subflow, view->subflows) {
        if (view->policy->coasting && is_working(subflow) && !is_on_trial(subflow))
            subflow->role = ROLE_HELD;
    }
}

/*
 * The kernel's scheduler means to keep the subflows' queues equally long in time, but goes by
 * pacing rates. A subflow that ran dry may measure a false one and be handed all the data, so that
 * the others run dry in turn. Holding it back breaks that circle. A much slower subflow is no
 * relief, since it would be handed a whole burst.
 */
static void level(struct view *view)
{
    ARRAY_EACH(subflow, view->subflows) {
        ARRAY_EACH(other, view->subflows) {
            if (is_working(subflow) && is_working(other) && rate(other) > rate(subflow) / 2 &&
                subflow->tcp.unsent > subflow->tcp.backlog / 2 && !other->tcp.timeouts &&
                wait_ms(subflow) > wait_ms(other) * 1.25 + TOLERATED_WAIT_MS) {
                subflow->role = ROLE_HELD;
                view->policy->uneven_ms = view->now_ms;
            }
        }
    }
}

/* Whether a good subflow is about to run dry behind data that a resting one still holds. */
static bool is_stranded(struct view *view)
{
    bool stranded = false, dry = false, all_on_trial = !count_working(view, false);

    ARRAY_EACH(subflow, view->subflows) {
        subflow->record.stranded &= subflow->tcp.backlog > rate(subflow) * TOLERATED_WAIT_MS;
        stranded |= subflow->record.stranded;
        dry |= is_working(subflow) && is_on_trial(subflow) == all_on_trial &&
               !is_stocked(view, subflow);
    }
    if (stranded)
        view->policy->uneven_ms = view->now_ms;
    return stranded && dry;
}

/*
 * A receiver whose buffer overflows drops data that a subflow has acknowledged, and the kernel
 * alone would resend one piece for each timeout. It shows when the stream stands still while the
 * subflows deliver all that they held. If they held nothing, the reader may just be slow.
 */
static bool was_dropped(struct view *view)
{
    struct gap *gap = &view->policy->gap;
    struct stream_sample stream = view->moment.stream;
    bool moved = stream.acknowledged != gap->place ||
                 stream.written - stream.acknowledged <= 1; /* DATA_FIN */
    bool delivered = true;

    if (moved)
        *gap = (struct gap){.place = stream.acknowledged, .since_ms = view->now_ms};
    ARRAY_EACH(subflow, view->subflows) {
        if (moved && !role_rests(subflow->role)) {
            subflow->record.owed = subflow->tcp.bytes_sent + subflow->tcp.backlog;
            gap->had_backlog |= subflow->tcp.backlog;
        }
        delivered &= subflow->tcp.bytes_sent >= subflow->record.owed;
    }
    if (!moved && !gap->resent && view->now_ms - gap->since_ms < STALL_MS)
        view->policy->uneven_ms = view->now_ms;
    return !moved && delivered && !gap->resent &&
           view->now_ms - gap->since_ms >= (gap->had_backlog ? 2 * CLOSE_WATCH_MS : STALL_MS);
}

static bool must_resend(struct view *view)
{
    bool stranded = is_stranded(view);

    if (!was_dropped(view) && !stranded)
        return false;
    view->policy->gap.resent = true;
    ARRAY_EACH(subflow, view->subflows)
        subflow->record.stranded = false;
    return true;
}

static void share_out(struct view *view)
{
    struct policy *policy = view->policy;

    ARRAY_EACH(subflow, view->subflows) {
        if (is_working(subflow) && is_on_trial(subflow) && met_a_queue(view, subflow))
            rest(view, subflow, ROLE_CROWDED);
    }
    begin_trials(view);
    coast(view);
    if (policy->coasting)
        return;
    ARRAY_EACH(subflow, view->subflows) {
        if (is_working(subflow) && is_on_trial(subflow) && fails_early(view, subflow))
            rest(view, subflow, ROLE_SLOW);
    }
    if (view->now_ms - policy->round_ms >= MAX(ROUND_MS, ROUND_RTTS * view->longest_us / 1000))
        end_round(view);
    level(view);
}

static uint64_t next_samples_ms(const struct view *view)
{
    uint64_t next_ms = view->moved ? WATCH_MS : POLICY_NEVER;

    if (view->sending && count_working(view, true))
        return CLOSE_WATCH_MS;
    if (is_recent(view->policy->uneven_ms, CALM_MS, view))
        next_ms = 2 * CLOSE_WATCH_MS;
    ARRAY_EACH(subflow, view->subflows) {
        uint64_t age_ms = view->now_ms - subflow->since_ms;

        if (subflow->role == ROLE_NEW)
            next_ms = MIN(next_ms, MAX(SETTLE_MS, age_ms / 4));
        else if (age_ms < WATCH_MS)
            next_ms = MIN(next_ms, subflow->is_first || !view->sending ? WATCH_MS : CLOSE_WATCH_MS);
    }
    return next_ms;
}

struct decision policy_decide(struct policy *policy, subflow_list subflows, struct moment moment)
{
    struct view view = {policy, subflows, moment, moment.now_ms, .floor_us = UINT32_MAX};
    struct decision decision = {0};

    ARRAY_EACH(subflow, subflows)
        view.first = subflow->is_first ? subflow : view.first;
    if (!policy->previous_ms)
        adopt(&view);
    judge_demand(&view);
    admit(&view);
    if (moment.mode != POLICY_HANDS_OFF && subflows.count > 1) {
        if (is_recent(policy->needed_ms, LULL_MS, &view))
            wake(&view);
        if (view.sending)
            share_out(&view);
        else
            begin_round(&view);
        decision.resend = must_resend(&view);
    }
    policy->previous_ms = moment.now_ms;
    decision.wants_subflows = policy->wants_subflows || moment.mode != POLICY_ON_DEMAND;
    decision.next_ms = next_samples_ms(&view);
    return decision;
}
