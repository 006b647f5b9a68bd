/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/api.h"

#include <curl/curl.h>
#include <string.h>

#include "base/array.h"
#include "base/json.h"
#include "base/table.h"
#include "channel/endpoint.h"
#include "channel/token.h"
#include "cli/command.h"

#define DEFAULT_URL "http://127.0.0.1:7480"
#define CONNECT_S 10L
#define ANSWER_S 200L /* a placement may wait for its turn, and then take a minute */

enum {
    MAX_ANSWER_SIZE = 256 << 20,
};

struct transfer {
    CURL *curl;
    const char *base;
    struct curl_slist *headers;
    ARRAY(char) received;
};

bool api_options_take(struct api_options *options, int option, const char *argument)
{
    const char **member = option == API_OPTION_URL          ? &options->url
                          : option == API_OPTION_TOKEN_FILE ? &options->token_file
                          : option == API_OPTION_CA         ? &options->ca
                                                            : NULL;

    if (member)
        *member = argument;
    return member != NULL;
}

static const char *or_environment(const char *given, const char *variable)
{
    const char *value = given ?: getenv(variable);

    return value && *value ? value : NULL;
}

static size_t receive(char *bytes, size_t size, size_t count, void *owner)
{
    struct transfer *transfer = owner;

    (void)size; /* it is always 1 */
    if (transfer->received.count + count > MAX_ANSWER_SIZE)
        return 0;
    ARRAY_EXTEND(transfer->received, transfer->received.count + count);
    memcpy(transfer->received.items + transfer->received.count - count, bytes, count);
    return count;
}

static bool is_loopback(const char *host)
{
    char *text = xasprintf("%s:80", host);
    struct resolution literal = {0};
    struct endpoint endpoint;
    struct error ignored;
    bool loopback =
        strcmp(host, "localhost") == 0 || (endpoint_parse(&endpoint, text, &ignored) &&
                                           endpoint_resolve_literal(&endpoint, &literal) &&
                                           socket_address_is_loopback(&literal.addresses[0]));

    free(text);
    return loopback;
}

/* Plain HTTP would show the token to the network, and loopback is not a proxy's to reach. */
static bool check_base(struct transfer *transfer, struct error *error)
{
    CURLU *url = curl_url();
    char *scheme = NULL, *host = NULL;
    bool sound =
        curl_url_set(url, CURLUPART_URL, transfer->base, CURLU_GUESS_SCHEME) == CURLUE_OK &&
        curl_url_get(url, CURLUPART_SCHEME, &scheme, 0) == CURLUE_OK &&
        curl_url_get(url, CURLUPART_HOST, &host, 0) == CURLUE_OK;
    bool loopback = sound && is_loopback(host);

    sound = sound && (strcmp(scheme, "https") == 0 || (loopback && strcmp(scheme, "http") == 0));
    if (loopback)
        curl_easy_setopt(transfer->curl, CURLOPT_PROXY, "");
    curl_free(scheme);
    curl_free(host);
    curl_url_cleanup(url);
    return sound || error_set(error,
                              "--api: \"%.200s\" must be https://HOST:PORT, or http:// on "
                              "loopback",
                              transfer->base);
}

static bool prepare(struct transfer *transfer, const struct api_options *options,
                    struct error *error)
{
    const char *token_file = or_environment(options->token_file, "MCPR_TOKEN_FILE");
    const char *ca = or_environment(options->ca, "MCPR_CA");
    char *token = NULL;

    if (!check_base(transfer, error) || (token_file && !(token = token_read(token_file, error))))
        return false;
    if (token) {
        curl_easy_setopt(transfer->curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(transfer->curl, CURLOPT_XOAUTH2_BEARER, token);
        free(token);
    }
    if (ca) {
        curl_easy_setopt(transfer->curl, CURLOPT_CAINFO, ca);
        curl_easy_setopt(transfer->curl, CURLOPT_CAPATH, NULL);
    }
    transfer->headers = curl_slist_append(NULL, "Content-Type: application/json");
    curl_easy_setopt(transfer->curl, CURLOPT_HTTPHEADER, transfer->headers);
    curl_easy_setopt(transfer->curl, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(transfer->curl, CURLOPT_CONNECTTIMEOUT, CONNECT_S);
    curl_easy_setopt(transfer->curl, CURLOPT_TIMEOUT, ANSWER_S);
    curl_easy_setopt(transfer->curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(transfer->curl, CURLOPT_WRITEDATA, transfer);
    return true;
}

static void add_parameter(const struct transfer *transfer, char **url,
                          struct api_parameter parameter)
{
    if (!parameter.value)
        return;

    char *value = curl_easy_escape(transfer->curl, parameter.value, 0);
    char *longer =
        xasprintf("%s%c%s=%s", *url, strchr(*url, '?') ? '&' : '?', parameter.name, value);

    curl_free(value);
    free(*url);
    *url = longer;
}

static char *url_of(const struct transfer *transfer, const struct api_request *request)
{
    size_t length = strlen(transfer->base);
    char *name = curl_easy_escape(transfer->curl, request->name ?: "", 0);
    char *url = xasprintf("%s%sv1/%s%s", transfer->base,
                          transfer->base[length - 1] == '/' ? "" : "/", request->path, name);

    curl_free(name);
    add_parameter(transfer, &url,
                  (struct api_parameter){"dry_run", request->dry_run ? "true" : NULL});
    for (size_t i = 0; i < LENGTH_OF(request->query); i++)
        add_parameter(transfer, &url, request->query[i]);
    return url;
}

static json_t *perform(struct transfer *transfer, const struct api_request *request,
                       struct error *error)
{
    char *url = url_of(transfer, request);
    char *body = request->body ? json_dumps(request->body, JSON_COMPACT) : NULL;
    char complaint[CURL_ERROR_SIZE] = "";

    curl_easy_setopt(transfer->curl, CURLOPT_URL, url);
    curl_easy_setopt(transfer->curl, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(transfer->curl, CURLOPT_ERRORBUFFER, complaint);
    if (body)
        curl_easy_setopt(transfer->curl, CURLOPT_POSTFIELDS, body);

    CURLcode result = curl_easy_perform(transfer->curl);
    json_t *answer = json_loadb(transfer->received.items, transfer->received.count, 0, NULL);

    curl_easy_setopt(transfer->curl, CURLOPT_ERRORBUFFER, NULL);
    free(body);
    free(url);
    if (result == CURLE_OK && json_is_object(answer))
        return answer;
    json_decref(answer);
    error_format(error, "no answer from mcpr-gen at %s (--api): %s", transfer->base,
                 result == CURLE_OK ? "what came is not JSON"
                 : *complaint       ? complaint
                                    : curl_easy_strerror(result));
    return NULL;
}

/* Release 0.3.1 ignores the parameter, and would carry the change out. */
static bool check_dry_runs(struct transfer *transfer, struct error *error)
{
    json_t *api = perform(transfer, &(struct api_request){"GET", .path = "openapi.json"}, error);
    const json_t *parameters = json_object_get(json_object_get(api, "components"), "parameters");
    bool known = api && (json_object_get(parameters, "DryRun") ||
                         error_set(error, "this mcpr-gen is too old for --dry-run"));

    transfer->received.count = 0;
    json_decref(api);
    return known;
}

static int judge(const struct transfer *transfer, const json_t *answer, bool json)
{
    const char *cause = json_string_value(json_object_get(answer, "error"));
    const json_t *index = json_object_get(answer, "index");
    struct error error;
    long code = 0;

    curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &code);
    if (code / 100 == 2)
        return STATUS_DONE;
    if (json)
        table_print_json(stdout, answer);
    error_format(&error, "%s%s", cause ?: "refused", code == 401 ? "; see --token-file" : "");
    if (index)
        error_prepend(&error, "service %lld of the list", json_integer_value(index) + 1);
    return command_fail(code == 400 || code == 413 ? STATUS_BAD_INPUT : STATUS_FAILED, &error);
}

int api_call(const struct api_options *options, struct api_request request, json_t **answer)
{
    struct transfer transfer = {.curl = curl_easy_init(),
                                .base = or_environment(options->url, "MCPR_API") ?: DEFAULT_URL};
    struct error error;
    int status;

    *answer = NULL;
    if (!prepare(&transfer, options, &error))
        status = command_fail(STATUS_BAD_INPUT, &error);
    else if ((request.dry_run && !check_dry_runs(&transfer, &error)) ||
             !(*answer = perform(&transfer, &request, &error)))
        status = command_fail(STATUS_FAILED, &error);
    else
        status = judge(&transfer, *answer, request.json);
    if (status != STATUS_DONE) {
        json_decref(*answer);
        *answer = NULL;
    }
    curl_easy_cleanup(transfer.curl);
    curl_slist_free_all(transfer.headers);
    ARRAY_FREE(transfer.received);
    return status;
}
