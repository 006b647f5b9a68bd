/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/trace.h"

#include <errno.h>
#include <inttypes.h>

FILE *trace_open(const char *path, struct error *error)
{
    FILE *file = fopen(path, "we");

    if (!file)
        error_format(error, "cannot write %s: %s", path, strerror(errno));
    else
        fputs("token,ms,step,written,acknowledged,port,peer_port,first,established,since_ms,sent,"
              "delivered,received,segments,busy_us,blocked_us,backlog,unsent,rtt_us,min_rtt_us,"
              "retransmissions,timeouts,backup,peers_backup,role,wants,resend\n",
              file);
    return file;
}

void trace_write(FILE *file, uint32_t token, subflow_list subflows, struct moment moment,
                 struct decision decision)
{
    ARRAY_EACH(subflow, subflows) {
        const struct tcp_sample *tcp = &subflow->tcp;
        /* clang-format off */
        const uint64_t columns[] = {
            moment.now_ms, moment.step_ms, moment.stream.written, moment.stream.acknowledged,
            socket_address_port(&subflow->flow.local), socket_address_port(&subflow->flow.remote),
            subflow->is_first, subflow->established,
            subflow->since_ms, tcp->bytes_sent, tcp->delivered, tcp->bytes_received, tcp->segments_received,
            tcp->busy_us, tcp->blocked_us, tcp->backlog, tcp->unsent, tcp->rtt_us, tcp->min_rtt_us,
            tcp->retransmissions, tcp->timeouts, tcp->is_backup, tcp->is_peers_backup};
        /* clang-format on */

        fprintf(file, "%08" PRIx32, token);
        for (size_t i = 0; i < LENGTH_OF(columns); i++)
            fprintf(file, ",%" PRIu64, columns[i]);
        fprintf(file, ",%s,%d,%d\n", role_name(subflow->role), decision.wants_subflows,
                decision.resend);
    }
    fflush(file);
}
