/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/requests.h"

#include "generator/generator.h"
#include "substrate/network/write.h"
#include "substrate/plan_file.h"

static json_t *answer_status(struct generator *generator, struct error *error)
{
    (void)error;
    return generator_status(generator);
}

static json_t *answer_plan(struct generator *generator, struct error *error)
{
    if (generator->store.current)
        return plan_to_json(generator->store.current);
    error_format(error, "there is no plan yet");
    return NULL;
}

static json_t *answer_network(struct generator *generator, struct error *error)
{
    if (generator->network)
        return network_to_json(generator->network->network);
    error_format(error, "no router has reported any link yet");
    return NULL;
}

static json_t *answer_demands(struct generator *generator, struct error *error)
{
    json_t *planned = json_array();

    (void)error;
    ARRAY_EACH(matrix, generator->store.demands)
        json_array_append_new(planned, matrix_to_json(matrix));
    return json_pack("{so so}", "planned", planned, "estimated",
                     matrix_to_json(&generator->watch.estimate));
}

static json_t *answer_events(struct generator *generator, struct error *error)
{
    (void)error;
    return events_to_json(&generator->events);
}

static json_t *answer_forget(struct generator *generator, struct error *error)
{
    return generator_forget(generator, NULL, NULL, false, error);
}

static json_t *answer_pending(struct generator *generator, struct error *error)
{
    return generator_describe_proposal(generator, error);
}

/* Each has an answer of its own, or is a change that is answered with the status. */
static const struct {
    const char *name;
    json_t *(*answer)(struct generator *generator, struct error *error);
    bool (*change)(struct generator *generator, struct error *error);
    bool on_standby;
} requests[] = {
    {"status", answer_status, NULL, true},     {"plan", answer_plan, NULL, true},
    {"network", answer_network, NULL, true},   {"demands", answer_demands, NULL, true},
    {"events", answer_events, NULL, true},     {"pending", answer_pending, NULL, true},
    {"forget", answer_forget, NULL, false},    {"rollback", NULL, generator_rollback, false},
    {"replan", NULL, generator_replan, false}, {"approve", NULL, generator_approve, false},
    {"reject", NULL, generator_reject, false}, {"promote", NULL, redundancy_promote, true},
};

json_t *requests_answer(void *owner, const char *request, struct error *error)
{
    for (size_t i = 0; i < LENGTH_OF(requests); i++) {
        if (strcmp(request, requests[i].name) != 0)
            continue;
        if (!requests[i].on_standby && !generator_check_active(owner, error))
            return NULL;
        if (requests[i].answer)
            return requests[i].answer(owner, error);
        if (!requests[i].change(owner, error))
            return NULL;
        redundancy_flush(owner);
        return generator_status(owner);
    }
    error_format(error, "there is no request \"%s\"", request);
    return NULL;
}
