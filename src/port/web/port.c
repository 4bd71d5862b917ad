/* The web port: who may ask for what, and which part answers. */
#include "base/memory.h"
#include "codec/cursor.h"
#include "port/web/assets.h"
#include "port/web/basemap.h"
#include "port/web/host.h"
#include "port/web/login.h"
#include "radio/report.h"

#include <stdlib.h>
#include <string.h>

static const struct web_route *const parts[] = {
    station_routes, login_routes,    message_routes, download_routes,
    upload_routes,  settings_routes, history_routes, basemap_routes,
};

static bool matches(const char *pattern, const char *path)
{
    const size_t fixed = strcspn(pattern, "*");
    return strncmp(pattern, path, fixed) == 0 && (pattern[fixed] == '*' || path[fixed] == '\0');
}

static const struct web_route *route_of(const struct web *web, const struct http_request *request)
{
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        for (const struct web_route *route = parts[i]; route->path; route++) {
            if (route->method == http_method(request) && matches(route->path, http_path(request)))
                return web->login || (route->is_public && route->method == HTTP_GET) ? route : NULL;
        }
    }
    return NULL;
}

/* Another site cannot forge these headers in a browser. A proxy names the host that it serves. */
static bool has_foreign_origin(const struct http_request *request)
{
    const char *origin = http_header(request, "Origin");
    return origin && !host_is_origin(http_header(request, "Host"), origin) &&
           !host_is_origin(http_header(request, "X-Forwarded-Host"), origin);
}

/* False if it was refused. */
static bool check_login(struct web *web, struct http_request *request,
                        const struct web_route *route)
{
    if (route->is_public || login_is_owner(web->login, request))
        return true;
    web_refuse(request, HTTP_UNAUTHORIZED, "Log in first.");
    return false;
}

static void admit(void *owner, struct http_request *request)
{
    struct web *web = owner;
    const struct web_route *route = route_of(web, request);
    if (web->login && has_foreign_origin(request))
        web_refuse(request, HTTP_FORBIDDEN,
                   "This request comes from another site. A proxy in front of the page must send "
                   "X-Forwarded-Host.");
    else if (!route && http_method(request) != HTTP_GET)
        http_refuse(request, HTTP_METHOD_NOT_ALLOWED, "This page is read-only.\n");
    else if (route && check_login(web, request, route))
        http_accept_body(request, route->max_body_length);
}

static void serve_asset(const struct web *web, struct http_request *request)
{
    const char *file = strcmp(http_path(request), "/") == 0 ? "/index.html" : http_path(request);
    const struct asset *asset = web_assets;
    while (asset->path && strcmp(file, asset->path) != 0)
        asset++;
    if (!asset->path) {
        http_refuse(request, HTTP_NOT_FOUND, "No such page. Try /, /status.json or /metrics.\n");
        return;
    }
    http_reply(request, asset->media_type, asset->bytes, asset->length);
    basemap_allow_tiles(web->basemap, request);
    /* Inside another site's frame, the owner could be led to press our buttons. */
    if (web->login)
        http_set_header(request, "X-Frame-Options", "DENY");
}

static void serve_with_json(struct web *web, struct http_request *request,
                            const struct web_route *route)
{
    size_t length = 0;
    const char *text = (const char *)http_body(request, &length);
    json_t *body = length > 0 ? json_loadb(text, length, 0, NULL) : json_object();
    if (json_is_object(body))
        route->serve(web, request, body);
    else
        web_refuse(request, HTTP_BAD_REQUEST, "The body must be one JSON object, in UTF-8.");
    json_decref(body);
}

static void serve(void *owner, struct http_request *request)
{
    struct web *web = owner;
    const struct web_route *route = route_of(web, request);
    if (!route)
        serve_asset(web, request);
    else if (!check_login(web, request, route)) /* the session may have ended while it waited */
        return;
    else if (route->method == HTTP_POST && !route->takes_bytes)
        serve_with_json(web, request, route);
    else
        route->serve(web, request, NULL);
}

void web_tell_pages(struct web *web)
{
    feed_add_change(web->feed);
    http_wake(web->http);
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
    web_tell_pages(owner);
}

static void on_port_change(void *owner)
{
    web_tell_pages(owner);
}

static bool web_prepare(const struct port_settings *port, const struct running_station *running,
                        struct problem *problem)
{
    (void)port, (void)running;
    return http_load_library(problem);
}

static void *web_open(const struct port *port, struct problem *problem)
{
    static const struct radio_handlers radio_handlers = {.traffic = on_traffic,
                                                         .changed = on_change};
    static const struct http_handlers http_handlers = {.admit = admit, .serve = serve};
    const struct port_settings *common = &port->settings;
    const struct web_settings *settings = common->type_settings;
    struct web *web = allocate(sizeof *web);
    web->port = port;
    web->http = http_open(common->name, &common->endpoint, &http_handlers, web, problem);
    if (!web->http) {
        free(web);
        return NULL;
    }
    web->feed = feed_create();
    web->basemap = basemap_create(settings);
    web->watcher = (struct status_watcher){.changed = on_port_change, .owner = web};
    status_watch(&web->watcher);
    if (*settings->password_file)
        web->login = login_create(web, settings->password_file);
    for (size_t i = 0; i < common->radio_count; i++)
        radio_subscribe(port->radios[i], &radio_handlers, web);
    return web;
}

static void web_close(void *state)
{
    struct web *web = state;
    for (size_t i = 0; i < web->port->settings.radio_count; i++)
        radio_forget(web->port->radios[i], web);
    status_unwatch(&web->watcher);
    web_close_uploads(web);
    http_close(web->http);
    login_destroy(web->login);
    basemap_destroy(web->basemap);
    feed_destroy(web->feed);
    free(web);
}

static void web_status(void *state, json_t *status)
{
    const struct web *web = state;
    json_object_set_new(status, "clients", json_integer((json_int_t)http_client_count(web->http)));
    if (web->login)
        login_status(web->login, status);
}

static bool web_check(void *settings, const struct endpoint *endpoint,
                      const struct station *station, const struct radio_settings *const *radios,
                      size_t radio_count, struct problem *problem)
{
    (void)endpoint, (void)station, (void)radios, (void)radio_count;
    return basemap_check(settings, problem);
}

static const struct key web_keys[] = {
    {"password_file", KEY_PATH, KEY_FIELD(struct web_settings, password_file)},
    {"tiles", KEY_PATH, KEY_FIELD(struct web_settings, tiles)},
    {"tile_server", KEY_CUSTOM, KEY_FIELD(struct web_settings, tile_server),
     .parse = basemap_parse_server},
    {"tile_credit", KEY_TEXT, KEY_FIELD(struct web_settings, tile_credit)},
    {"leaflet_directory", KEY_PATH, KEY_FIELD(struct web_settings, leaflet_directory)},
    {0},
};

const struct port_type web_port = {
    .name = "web",
    .keys = web_keys,
    .settings_size = sizeof(struct web_settings),
    .usual_tcp_port = 8080,
    .check = web_check,
    .prepare = web_prepare,
    .open = web_open,
    .close = web_close,
    .status = web_status,
};
