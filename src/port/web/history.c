/* The routes of the history. Anyone may ask, but only the owner is shown what may be a message. */
#include "port/history/history.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "port/web/login.h"

#include <stdlib.h>
#include <string.h>

enum {
    USUAL_PERIOD_S = 86400,
    ANSWER_WAIT_S = 15,
};

static void on_answer(void *owner, const char *json, const struct problem *failure)
{
    struct http_request *request = http_redeem(*(http_ticket *)owner);
    free(owner);
    if (request && json)
        http_reply(request, "application/json", json, strlen(json));
    else if (request)
        web_refuse(request, HTTP_UNAVAILABLE, "%s", failure->text);
}

static bool read_text(struct http_request *request, const char *name, char text[HISTORY_TEXT_SIZE])
{
    const char *given = http_argument(request, name);
    if (!given || text_copy(text, HISTORY_TEXT_SIZE, given))
        return true;
    web_refuse(request, HTTP_BAD_REQUEST, "The %s may have at most %d bytes.", name,
               HISTORY_TEXT_SIZE - 1);
    return false;
}

static bool read_question(struct http_request *request, struct history_question *question)
{
    const char *period = http_argument(request, "period_s");
    double period_s = USUAL_PERIOD_S;
    if (period && (!text_to_number(period, &period_s) || period_s <= 0)) {
        web_refuse(request, HTTP_BAD_REQUEST, "period_s must be a number of seconds.");
        return false;
    }
    question->since_s = clock_wall_s() - period_s;
    return read_text(request, "station", question->station) &&
           read_text(request, "text", question->text) &&
           read_text(request, "after", question->after);
}

static void ask(struct web *web, struct http_request *request, enum history_view view)
{
    struct history_question question = {view,
                                        .shows_messages = login_is_owner(web->login, request)};
    struct problem problem;
    if (!read_question(request, &question))
        return;
    http_ticket *ticket = allocate(sizeof *ticket);
    if (history_ask(web->port->running, &question, on_answer, ticket, &problem)) {
        *ticket = http_hold(request, ANSWER_WAIT_S);
    } else {
        free(ticket);
        web_refuse(request, HTTP_UNAVAILABLE, "%s", problem.text);
    }
}

static void serve_map(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    ask(web, request, VIEW_MAP);
}

static void serve_plots(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    ask(web, request, VIEW_PLOTS);
}

static void serve_search(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    ask(web, request, VIEW_SEARCH);
}

const struct web_route history_routes[] = {
    {"/history/map.json", HTTP_GET, serve_map, .is_public = true},
    {"/history/plots.json", HTTP_GET, serve_plots, .is_public = true},
    {"/history/packets.json", HTTP_GET, serve_search, .is_public = true},
    {0},
};
