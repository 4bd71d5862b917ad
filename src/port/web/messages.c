/* The routes of the messages screen. Each passes its request on to messages/messages.h. */
#include "messages/messages.h"

#include "base/memory.h"
#include "base/text.h"
#include "link/messages.h"
#include "port/web/web.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_BODY_LENGTH = 6 * MESSAGE_MAX_TEXT + 1024, /* a byte may be spelt \u0000 */
    MAX_SMALL_BODY_LENGTH = 512,
    DISK_WAIT_S = 15,
};

static enum http_status status_of(const json_t *reply)
{
    const char *reason = json_string_value(json_object_get(reply, "reason"));
    if (!reason)
        return HTTP_OK;
    if (strcmp(reason, "busy") == 0 || strcmp(reason, "store_failed") == 0)
        return HTTP_UNAVAILABLE;
    if (strcmp(reason, "queue_full") == 0)
        return HTTP_TOO_MANY_REQUESTS;
    return strcmp(reason, "no_such_message") == 0 ? HTTP_NOT_FOUND : HTTP_BAD_REQUEST;
}

static void on_answer(void *owner, json_t *reply)
{
    http_ticket *ticket = owner;
    struct http_request *request = http_redeem(*ticket);
    free(ticket);
    if (request)
        web_reply(request, status_of(reply), json_incref(reply));
}

/* Takes over `members`. */
static void pass_on(struct web *web, struct http_request *request, const char *verb,
                    json_t *members)
{
    http_ticket *ticket = allocate(sizeof *ticket);
    json_t *reply = messages_request(web->port->running->messages, verb, members,
                                     &(struct message_asker){on_answer, ticket});
    json_decref(members);
    if (!reply) {
        *ticket = http_hold(request, DISK_WAIT_S);
        return;
    }
    free(ticket);
    web_reply(request, status_of(reply), reply);
}

/* What is no number stays text, and is refused as such. */
static json_t *read_argument(const char *text, bool is_count)
{
    const size_t length = strlen(text);
    if (is_count && length > 0 && length < 16 && strspn(text, "0123456789") == length)
        return json_integer(strtoll(text, NULL, 10));
    return text_is_prose(text, length) ? json_string(text) : json_false();
}

static void serve_list(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    static const char *const names[] = {"peer", "after", "before", "limit"};
    json_t *members = json_object();
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *text = http_argument(request, names[i]);
        if (text)
            json_object_set_new(members, names[i], read_argument(text, i > 0));
    }
    pass_on(web, request, "conversations", members);
}

static void serve_post(struct web *web, struct http_request *request, const json_t *body)
{
    const char *verb = strrchr(http_path(request), '/') + 1;
    pass_on(web, request, strcmp(verb, "messages") == 0 ? "message" : verb, json_deep_copy(body));
}

const struct web_route message_routes[] = {
    {"/messages.json", HTTP_GET, .serve = serve_list},
    {"/messages", HTTP_POST, serve_post, .max_body_length = MAX_BODY_LENGTH},
    {"/messages/read", HTTP_POST, serve_post, .max_body_length = MAX_SMALL_BODY_LENGTH},
    {"/messages/cancel", HTTP_POST, serve_post, .max_body_length = MAX_SMALL_BODY_LENGTH},
    {"/messages/retry", HTTP_POST, serve_post, .max_body_length = MAX_SMALL_BODY_LENGTH},
    {0},
};
