/* An HTTP server: libmicrohttpd on our loop. With no client it has no timer running. */
#ifndef LORATNC_PORT_WEB_HTTP_H
#define LORATNC_PORT_WEB_HTTP_H

#include "base/server.h"

#define HTTP_SECURITY_POLICY "default-src 'self'; base-uri 'none'; form-action 'none'"

enum http_status {
    HTTP_OK = 200,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_CONFLICT = 409,
    HTTP_TOO_LARGE = 413,
    HTTP_TOO_MANY_REQUESTS = 429,
    HTTP_UNAVAILABLE = 503,
};

enum http_method {
    HTTP_GET, /* or HEAD */
    HTTP_POST,
    HTTP_OTHER_METHOD,
};

struct http_server;
struct http_request;

struct http_handlers {
    /* When the headers are in. May refuse the request, or call http_accept_body(). */
    void (*admit)(void *owner, struct http_request *request);
    /* When it is whole. Must end in an answer, http_defer() or http_hold(). */
    void (*serve)(void *owner, struct http_request *request);
};

/* What http_open() begins with, for a check ahead of it. */
bool http_load_library(struct problem *problem);
/* `name` starts its log lines and must outlive it. */
struct http_server *http_open(const char *name, const struct endpoint *endpoint,
                              const struct http_handlers *handlers, void *owner,
                              struct problem *problem);
void http_close(struct http_server *server);
size_t http_client_count(const struct http_server *server);

enum http_method http_method(const struct http_request *request);
const char *http_path(const struct http_request *request);
/* Each is NULL if the request lacks it. An argument is a parameter of the query string. */
const char *http_argument(const struct http_request *request, const char *name);
const char *http_header(const struct http_request *request, const char *name);
const char *http_cookie(const struct http_request *request, const char *name);
union address http_peer(const struct http_request *request);
/* A longer body is refused. So is any body, without this call. */
void http_accept_body(struct http_request *request, size_t max_length);
const uint8_t *http_body(const struct http_request *request, size_t *length);

/* Answers. They copy `body`, and the request is no longer the caller's when it returns to the loop.
 */
void http_answer(struct http_request *request, enum http_status status, const char *media_type,
                 const void *body, size_t length);
void http_reply(struct http_request *request, const char *media_type, const void *body,
                size_t length);
void http_refuse(struct http_request *request, enum http_status status, const char *why);
struct http_source {
    /* Returns how many bytes it gave: 0 only after http_hold(), and -1 to break off. */
    ssize_t (*read)(void *owner, struct http_request *request, uint64_t offset, void *out,
                    size_t most);
    void (*close)(void *owner);
};
/* An answer whose body is asked for as the client takes it. `source` must outlive it. */
void http_reply_in_parts(struct http_request *request, const char *media_type, uint64_t length,
                         const struct http_source *source, void *owner);
/* After an answer. Replaces a header of that name. */
void http_set_header(struct http_request *request, const char *name, const char *value);

/* Hands the request to the handler again after http_wake(), or `seconds` at the latest. */
void http_defer(struct http_request *request, double seconds);
bool http_was_deferred(const struct http_request *request);
/* Returns at once: the handler runs from the loop. */
void http_wake(struct http_server *server);

/* For an answer that comes from off the loop. After `seconds` the client is told to try again. */
typedef uint64_t http_ticket;
http_ticket http_hold(struct http_request *request, double seconds);
/* The request, to be answered now. NULL if its time is up, or its server has closed. */
struct http_request *http_redeem(http_ticket ticket);

#endif
