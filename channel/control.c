/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/control.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/array.h"
#include "base/table.h"
#include "channel/printable.h"
#include "channel/responder.h"

enum {
    MAX_REQUEST = 256,
    TIMEOUT_S = 10,
};

struct control {
    char *path;
    control_answer_fn *answer;
    void *owner;
    struct responder *responder;
};

/* A path too long for a socket address is reached through a descriptor of its folder. */
static int open_socket(const char *path, bool listening)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int room = sizeof(address.sun_path);
    const char *name = strrchr(path, '/');
    int folder = -1;
    int length = snprintf(address.sun_path, room, "%s", path);

    if (length >= room && name) {
        char *parent = xasprintf("%.*s/", (int)(name - path), path);

        folder = open(parent, O_PATH | O_DIRECTORY | O_CLOEXEC);
        free(parent);
        length = snprintf(address.sun_path, room, "/proc/self/fd/%d%s", folder, name);
    }

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const struct sockaddr *any = (const struct sockaddr *)&address;
    int cause = length >= room ? ENAMETOOLONG : 0;

    /* bind() gives the file the mode of the socket, so it is never open to others. */
    if (!cause &&
        (listening ? fchmod(fd, 0600) || bind(fd, any, sizeof(address)) || listen(fd, SOMAXCONN)
                   : connect(fd, any, sizeof(address))))
        cause = errno;
    if (folder >= 0)
        close(folder);
    if (cause && fd >= 0)
        close(fd);
    errno = cause;
    return cause ? -1 : fd;
}

bool control_is_taken(const char *path)
{
    int fd = open_socket(path, false);

    if (fd < 0)
        return errno == EAGAIN;
    close(fd);
    return true;
}

static char *respond(void *owner, char *request, size_t length)
{
    struct control *control = owner;
    char *newline = memchr(request, '\n', length);
    struct error error;

    if (!newline)
        return NULL;
    *newline = '\0';

    json_t *answer = control->answer(control->owner, request, &error)
                         ?: json_pack("{so}", "error", printable_json(error.message));
    char *reply = json_is_null(answer) ? NULL : json_dumps(answer, JSON_COMPACT);

    *newline = '\n';
    json_decref(answer);
    return reply;
}

struct control *control_new(struct ev_loop *loop, const char *path, control_answer_fn *answer,
                            void *owner, struct error *error)
{
    static const struct responder_terms terms = {respond, MAX_REQUEST, TIMEOUT_S, .evicts = false};
    struct stat status;

    if (lstat(path, &status) == 0 && S_ISSOCK(status.st_mode) && !control_is_taken(path))
        unlink(path);

    int fd = open_socket(path, true);

    if (fd < 0) {
        error_format(error, "%s: cannot listen: %s", path, strerror(errno));
        return NULL;
    }

    struct control *control = xmalloc(sizeof(*control));

    *control = (struct control){xstrdup(path), answer, owner, responder_new(loop, &terms, control)};
    listener_adopt(responder_listener(control->responder), fd);
    return control;
}

void control_answer_waiting(struct control *control)
{
    if (control)
        responder_ask_again(control->responder);
}

void control_free(struct control *control)
{
    if (!control)
        return;
    responder_free(control->responder);
    unlink(control->path);
    free(control->path);
    free(control);
}

json_t *control_ask(const char *path, const char *request, struct error *error)
{
    struct timeval timeout = {.tv_sec = TIMEOUT_S};
    int fd = open_socket(path, false);

    if (fd < 0) {
        error_format(error, "%s: %s; is the program running?", path, strerror(errno));
        return NULL;
    }
    fcntl(fd, F_SETFL, 0);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
    dprintf(fd, "%s\n", request);

    FILE *in = fdopen(fd, "r");
    json_t *answer = json_loadf(in, 0, NULL);
    const char *refusal = json_string_value(json_object_get(answer, "error"));

    fclose(in);
    if (answer && !refusal)
        return answer;
    if (refusal)
        error_format(error, "%s", refusal);
    else
        error_format(error, "%s: the program did not answer", path);
    json_decref(answer);
    return NULL;
}

void control_print_section(FILE *out, const char *title, json_t *value)
{
    json_t *rows = json_is_array(value) ? json_incref(value) : json_array();
    const char *key;
    json_t *member;

    json_object_foreach(value, key, member)
        json_array_append_new(rows, json_pack("{ss sO}", "name", key, "value", member));
    if (json_array_size(rows)) {
        fprintf(out, "%s\n", title);
        table_print(out, rows);
        fputc('\n', out);
    }
    json_decref(rows);
}
