/* The routes that show the station to anyone: the status, the metrics and the page's updates. */
#include "base/text.h"
#include "port/status.h"
#include "port/web/login.h"
#include "port/web/metrics.h"

#include <stdlib.h>

/* An open page hears from us this often, to keep its ages right and to know that we are here. */
static const double heartbeat_s = 5;

static void reply_written(struct web *web, struct http_request *request, const char *media_type,
                          void (*write)(struct web *web, struct http_request *request,
                                        json_t *status, FILE *out))
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        abort();
    json_t *status = status_of_station(web->port->running);
    write(web, request, status, out);
    json_decref(status);
    if (fclose(out) != 0)
        abort();
    http_reply(request, media_type, text, length);
    free(text);
}

static void serve_status(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    web_reply(request, HTTP_OK, status_of_station(web->port->running));
}

static void write_metrics(struct web *web, struct http_request *request, json_t *status, FILE *out)
{
    (void)web, (void)request;
    metrics_write(status, out);
}

static void serve_metrics(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    reply_written(web, request, METRICS_MEDIA_TYPE, write_metrics);
}

static void write_update(struct web *web, struct http_request *request, json_t *status, FILE *out)
{
    const char *session = login_is_owner(web->login, request) ? "in" : "out";
    feed_write(web->feed, http_argument(request, "after"), web->login ? session : "none", status,
               out);
}

/* A page that has been away, or shows figures that fade, asks for less than the heartbeat. */
static double longest_wait_s(const struct http_request *request)
{
    const char *asked = http_argument(request, "wait");
    double wait_s = 0;
    return asked && text_to_number(asked, &wait_s) && wait_s >= 0 && wait_s < heartbeat_s
               ? wait_s
               : heartbeat_s;
}

static void serve_update(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    if (feed_has_news(web->feed, http_argument(request, "after")) || http_was_deferred(request))
        reply_written(web, request, "application/json", write_update);
    else
        http_defer(request, longest_wait_s(request));
}

const struct web_route station_routes[] = {
    {"/status.json", HTTP_GET, serve_status, .is_public = true},
    {"/metrics", HTTP_GET, serve_metrics, .is_public = true},
    {"/live.json", HTTP_GET, serve_update, .is_public = true},
    {0},
};
