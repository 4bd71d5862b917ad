#include "port/control/request.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "files/name.h"
#include "messages/messages.h"

#include <loratnc/hex.h>

/* False for a string with a NUL inside, which would pass for its first part. */
static bool is_plain_string(const json_t *value)
{
    return json_is_string(value) && strlen(json_string_value(value)) == json_string_length(value);
}

static bool read_name(const json_t *object, const char *key, char *name, size_t size,
                      struct problem *problem)
{
    const json_t *value = json_object_get(object, key);
    if (!value || json_is_null(value))
        return true;
    if (!is_plain_string(value) || !text_copy(name, size, json_string_value(value)) || !*name)
        return problem_set(problem, "\"%s\" must be text of 1 to %zu bytes.", key, size - 1);
    return true;
}

static bool read_text(const json_t *text, struct control_request *request, struct problem *problem)
{
    request->is_text = true;
    request->length = json_string_length(text);
    if (request->length > sizeof request->bytes)
        return problem_set(problem,
                           "the text has %zu bytes, and send takes at most %zu. Shorten it.",
                           request->length, sizeof request->bytes);
    memcpy(request->bytes, json_string_value(text), request->length);
    return true;
}

static bool read_hex(const json_t *hex, struct control_request *request, struct problem *problem)
{
    if (*request->to)
        return problem_set(problem,
                           "a frame given in hex holds its own addresses, so it takes no \"to\".");
    if (ltnc_hex_decode(json_string_value(hex), json_string_length(hex), request->bytes,
                        sizeof request->bytes, &request->length) != LTNC_OK)
        return problem_set(problem,
                           "a frame must be pairs of hexadecimal digits, for at most %zu bytes.",
                           sizeof request->bytes);
    return true;
}

static bool read_send(const json_t *object, struct control_request *request,
                      struct problem *problem)
{
    const json_t *text = json_object_get(object, "text");
    const json_t *hex = json_object_get(object, "hex");
    const json_t *wait = json_object_get(object, "wait");
    const json_t *to = json_object_get(object, "to");
    if (wait && !json_is_boolean(wait))
        return problem_set(problem, "\"wait\" must be true or false.");
    request->waits = !json_is_false(wait);
    if (json_is_integer(to))
        text_format(request->to, sizeof request->to, "%" JSON_INTEGER_FORMAT,
                    json_integer_value(to));
    else if (!read_name(object, "to", request->to, sizeof request->to, problem))
        return false;
    if (json_is_string(text) && !hex)
        return read_text(text, request, problem);
    if (json_is_string(hex) && !text)
        return read_hex(hex, request, problem);
    return problem_set(problem, "send needs one string, either \"text\" or \"hex\".");
}

static bool read_ping(const json_t *object, struct control_request *request,
                      struct problem *problem)
{
    return read_name(object, "to", request->to, sizeof request->to, problem) &&
           (*request->to || problem_set(problem, "ping needs a callsign in \"to\"."));
}

static bool read_send_file(const json_t *object, struct control_request *request,
                           struct problem *problem)
{
    const json_t *name = json_object_get(object, "name"), *size = json_object_get(object, "size");
    const json_t *hash = json_object_get(object, "sha256");
    size_t hash_length = 0;
    if (!read_name(object, "to", request->to, sizeof request->to, problem))
        return false;
    if (!*request->to || !json_is_string(name))
        return problem_set(problem, "send-file needs a callsign in \"to\", and a \"name\".");
    if (!json_is_integer(size) || json_integer_value(size) < 0 ||
        json_integer_value(size) > FILE_MAX_SIZE)
        return problem_set(problem, "\"size\" must be a number of bytes, up to %d.", FILE_MAX_SIZE);
    if (!json_is_string(hash) ||
        ltnc_hex_decode(json_string_value(hash), json_string_length(hash), request->offer.hash,
                        FILE_HASH_SIZE, &hash_length) != LTNC_OK ||
        hash_length != FILE_HASH_SIZE)
        return problem_set(problem,
                           "\"sha256\" must be the file's hash, in 64 hexadecimal digits.");
    request->offer.size = (uint32_t)json_integer_value(size);
    file_name_make_safe(json_string_value(name), json_string_length(name), request->offer.name);
    return true;
}

static bool read_history(const json_t *object, struct control_request *request,
                         struct problem *problem)
{
    static const char *const views[] = {
        [VIEW_PACKETS] = "packets", [VIEW_POSITIONS] = "positions", [VIEW_STATIONS] = "stations"};
    struct history_question *question = &request->history;
    const json_t *since = json_object_get(object, "since");
    char view[NAME_SIZE] = "packets";
    if (since && !json_is_number(since))
        return problem_set(problem, "\"since\" must be a number of seconds since 1970.");
    *question =
        (struct history_question){.since_s = json_number_value(since), .shows_messages = true};
    if (!read_name(object, "station", question->station, sizeof question->station, problem) ||
        !read_name(object, "after", question->after, sizeof question->after, problem) ||
        !read_name(object, "view", view, sizeof view, problem))
        return false;
    for (; question->view < COUNT_OF(views); question->view++)
        if (strcasecmp(view, views[question->view]) == 0)
            return true;
    return problem_set(problem, "\"view\" must be packets, positions or stations.");
}

static const struct command {
    const char *name;
    const char *members[6]; /* beside "command" */
} commands[] = {
    [REQUEST_STATUS] = {"status", {NULL}},
    [REQUEST_MONITOR] = {"monitor", {"radio"}},
    [REQUEST_SEND] = {"send", {"radio", "to", "text", "hex", "wait"}},
    [REQUEST_RELOAD] = {"reload", {NULL}},
    [REQUEST_PING] = {"ping", {"radio", "to"}},
    [REQUEST_SEND_FILE] = {"send-file", {"radio", "to", "name", "size", "sha256"}},
    [REQUEST_FOLLOW] = {"follow", {"peer", "direction"}},
    [REQUEST_HISTORY] = {"history", {"view", "station", "since", "after"}},
};

static bool read_command(const json_t *name, struct control_request *request,
                         struct problem *problem)
{
    for (size_t i = 0; is_plain_string(name) && i < COUNT_OF(commands); i++) {
        if (strcasecmp(json_string_value(name), commands[i].name) == 0) {
            request->command = (enum request_command)i;
            return true;
        }
    }
    return problem_set(problem, "a request needs a \"command\": status, monitor, send, ping, "
                                "send-file, history or reload, or one of loratnc-messages(7).");
}

/* A misspelt "to" must not turn a message into a broadcast. */
static bool refuse_unknown(json_t *object, const struct command *command, struct problem *problem)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (object, key, value) {
        bool known = strcmp(key, "command") == 0;
        for (const char *const *member = command->members; *member; member++)
            known = known || strcmp(key, *member) == 0;
        if (!known)
            return problem_set(problem, "%s takes no \"%.40s\". See loratnc-control(7).",
                               command->name, key);
    }
    return true;
}

bool request_parse(const char *line, size_t length, struct control_request *request,
                   struct problem *problem)
{
    struct reader in = reader_of(line, length);
    read_literal(&in, "\xEF\xBB\xBF");
    json_error_t error;
    json_t *object =
        json_loadb((const char *)in.next, in.left, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &error);
    if (!object)
        return problem_set(problem, "not JSON: %s. Try {\"command\":\"status\"}.", error.text);

    *request = (struct control_request){0};
    const json_t *command = json_object_get(object, "command");
    if (is_plain_string(command) && messages_know_verb(json_string_value(command))) {
        *request = (struct control_request){REQUEST_ABOUT_MESSAGES, .members = object};
        return true;
    }
    const bool valid =
        read_command(command, request, problem) &&
        refuse_unknown(object, &commands[request->command], problem) &&
        read_name(object, "radio", request->radio, sizeof request->radio, problem) &&
        (request->command != REQUEST_SEND || read_send(object, request, problem)) &&
        (request->command != REQUEST_SEND_FILE || read_send_file(object, request, problem)) &&
        (request->command != REQUEST_HISTORY || read_history(object, request, problem)) &&
        (request->command != REQUEST_PING || read_ping(object, request, problem));
    if (valid && request->command == REQUEST_FOLLOW)
        request->members = json_incref(object);
    json_decref(object);
    return valid;
}
