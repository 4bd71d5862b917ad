/* What the parts of the web port share. Each part lists its routes, and port.c lists the parts. */
#ifndef LORATNC_PORT_WEB_WEB_H
#define LORATNC_PORT_WEB_WEB_H

#include "port/status.h"
#include "port/web/feed.h"
#include "port/web/http.h"

struct web_settings {
    char password_file[PATH_SIZE];
    char tiles[PATH_SIZE];
    char tile_server[PATH_SIZE];
    char tile_credit[PATH_SIZE];
    char leaflet_directory[PATH_SIZE];
};

struct web {
    const struct port *port;
    struct http_server *http;
    struct feed *feed;
    struct status_watcher watcher;
    struct basemap *basemap;
    struct upload *uploads; /* the newest first */
    struct login *login;    /* NULL without password_file */
};

/* A GET changes nothing. A POST, and all that needs a login, exists only with password_file. */
struct web_route {
    const char *path; /* NULL ends the table. With a * at its end, all that start so. */
    enum http_method method;
    /* `body` is a POST's JSON object, unless the route takes bytes. */
    void (*serve)(struct web *web, struct http_request *request, const json_t *body);
    bool is_public;
    bool takes_bytes;
    size_t max_body_length;
};

extern const struct web_route station_routes[];
extern const struct web_route login_routes[];
extern const struct web_route message_routes[];
extern const struct web_route download_routes[];
extern const struct web_route upload_routes[];
extern const struct web_route settings_routes[];
extern const struct web_route history_routes[];
extern const struct web_route basemap_routes[];

/* Takes over `reply`. */
void web_reply(struct http_request *request, enum http_status status, json_t *reply);
/* { "ok": false, "error": the text } */
void web_refuse(struct http_request *request, enum http_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Cancels those that are under way. */
void web_close_uploads(struct web *web);

/* Has the open pages ask for the status again. */
void web_tell_pages(struct web *web);

#endif
