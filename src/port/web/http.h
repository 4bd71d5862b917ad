/* A read-only HTTP server: libmicrohttpd on our loop. With no client it has no timer running. */
#ifndef LORATNC_PORT_WEB_HTTP_H
#define LORATNC_PORT_WEB_HTTP_H

#include "base/server.h"

enum http_status {
    HTTP_OK = 200,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
};

struct http_server;
struct http_request;

/* Gets each GET or HEAD, and must end in one of http_reply(), http_refuse() and http_defer(). */
typedef void http_handler(void *owner, struct http_request *request, const char *path);

/* `name` starts its log lines and must outlive it. */
struct http_server *http_open(const char *name, const struct endpoint *endpoint,
                              http_handler *handler, void *owner, struct problem *problem);
void http_close(struct http_server *server);
size_t http_client_count(const struct http_server *server);

/* A parameter of the query string, or NULL. */
const char *http_argument(const struct http_request *request, const char *name);

/* Copies `body`. */
void http_reply(struct http_request *request, const char *media_type, const void *body,
                size_t length);
void http_refuse(struct http_request *request, enum http_status status, const char *why);

/* Hands the request to the handler again after http_wake(), or `seconds` at the latest. */
void http_defer(struct http_request *request, double seconds);
bool http_was_deferred(const struct http_request *request);
/* Returns at once: the handler runs from the loop. */
void http_wake(struct http_server *server);

#endif
