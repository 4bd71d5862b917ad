/* The station page, its live updates, the status as JSON, and metrics. */
#include "base/json.h"
#include "base/memory.h"
#include "port/status.h"
#include "port/web/assets.h"
#include "port/web/feed.h"
#include "port/web/http.h"
#include "port/web/metrics.h"
#include "radio/report.h"

#include <stdlib.h>
#include <string.h>

/* An open page hears from us this often, to keep its ages right and to know that we are here. */
static const double heartbeat_s = 5;

struct web {
    const struct port *port;
    struct http_server *http;
    struct feed *feed;
};

/* What a generated document is made from. */
struct query {
    const struct feed *feed;
    const char *cursor;
    json_t *status;
};

struct document {
    const char *path; /* NULL ends the table */
    const char *media_type;
    void (*write)(const struct query *query, FILE *out);
    bool waits_for_news;
};

static void write_status(const struct query *query, FILE *out)
{
    char *line = json_to_line(query->status);
    fprintf(out, "%s\n", line);
    free(line);
}

static void write_metrics(const struct query *query, FILE *out)
{
    metrics_write(query->status, out);
}

static void write_update(const struct query *query, FILE *out)
{
    feed_write(query->feed, query->cursor, query->status, out);
}

static const struct document documents[] = {
    {"/status.json", "application/json", .write = write_status},
    {"/metrics", METRICS_MEDIA_TYPE, .write = write_metrics},
    {"/live.json", "application/json", .write = write_update, .waits_for_news = true},
    {0},
};

static void serve_document(struct web *web, struct http_request *request,
                           const struct document *document)
{
    struct query query = {.feed = web->feed, .cursor = http_argument(request, "after")};
    if (document->waits_for_news && !feed_has_news(web->feed, query.cursor) &&
        !http_was_deferred(request)) {
        http_defer(request, heartbeat_s);
        return;
    }
    char *body = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&body, &length);
    if (!out)
        abort();
    query.status = status_of_station(web->port->running);
    document->write(&query, out);
    json_decref(query.status);
    if (fclose(out) != 0)
        abort();
    http_reply(request, document->media_type, body, length);
    free(body);
}

static void serve(void *owner, struct http_request *request, const char *path)
{
    for (const struct document *document = documents; document->path; document++) {
        if (strcmp(path, document->path) == 0) {
            serve_document(owner, request, document);
            return;
        }
    }
    const char *file = strcmp(path, "/") == 0 ? "/index.html" : path;
    for (const struct asset *asset = web_assets; asset->path; asset++) {
        if (strcmp(file, asset->path) == 0) {
            http_reply(request, asset->media_type, asset->bytes, asset->length);
            return;
        }
    }
    http_refuse(request, HTTP_NOT_FOUND, "No such page. Try /, /status.json or /metrics.\n");
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    struct web *web = owner;
    json_t *packet = report_traffic(radio, traffic);
    feed_add_packet(web->feed, packet);
    json_decref(packet);
    http_wake(web->http);
}

static void on_change(void *owner, struct radio *radio)
{
    (void)radio;
    struct web *web = owner;
    feed_add_change(web->feed);
    http_wake(web->http);
}

static void *web_open(const struct port *port, struct problem *problem)
{
    static const struct radio_handlers handlers = {.traffic = on_traffic, .changed = on_change};
    struct web *web = allocate(sizeof *web);
    web->port = port;
    web->http = http_open(port->settings.name, &port->settings.endpoint, serve, web, problem);
    if (!web->http) {
        free(web);
        return NULL;
    }
    web->feed = feed_create();
    for (size_t i = 0; i < port->settings.radio_count; i++)
        radio_subscribe(port->radios[i], &handlers, web);
    return web;
}

static void web_close(void *state)
{
    struct web *web = state;
    for (size_t i = 0; i < web->port->settings.radio_count; i++)
        radio_forget(web->port->radios[i], web);
    http_close(web->http);
    feed_destroy(web->feed);
    free(web);
}

static void web_status(void *state, json_t *status)
{
    const struct web *web = state;
    json_object_set_new(status, "clients", json_integer((json_int_t)http_client_count(web->http)));
}

const struct port_type web_port = {
    .name = "web",
    .usual_tcp_port = 8080,
    .open = web_open,
    .close = web_close,
    .status = web_status,
};
