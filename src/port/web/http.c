#include "port/web/http.h"

#include "base/clock.h"
#include "base/library.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/protocol.h"
#include "base/text.h"
#include "port/web/host.h"

#include <assert.h>
#include <errno.h>
#include <microhttpd.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

enum {
    SILENT_CLIENT_TIMEOUT_S = 10,
    TELLING_BYTES = 64,
    PART_BYTES = 16 * 1024,
    /* Hanging up on a client that is still writing can lose it the answer, so this much is read. */
    MAX_REFUSED_BODY = 1024 * 1024,
};

/* A connection has this long to make its request before it counts as idle. */
static const double idle_after_s = 0.25;

static struct {
    LIBRARY_FUNCTION(MHD_add_response_header);
    LIBRARY_FUNCTION(MHD_create_response_from_buffer_with_free_callback);
    LIBRARY_FUNCTION(MHD_create_response_from_callback);
    LIBRARY_FUNCTION(MHD_del_response_header);
    LIBRARY_FUNCTION(MHD_destroy_response);
    LIBRARY_FUNCTION(MHD_get_connection_info);
    LIBRARY_FUNCTION(MHD_get_daemon_info);
    LIBRARY_FUNCTION(MHD_get_response_header);
    LIBRARY_FUNCTION(MHD_get_timeout);
    LIBRARY_FUNCTION(MHD_lookup_connection_value);
    LIBRARY_FUNCTION(MHD_queue_response);
    LIBRARY_FUNCTION(MHD_resume_connection);
    LIBRARY_FUNCTION(MHD_run);
    LIBRARY_FUNCTION(MHD_start_daemon);
    LIBRARY_FUNCTION(MHD_stop_daemon);
    LIBRARY_FUNCTION(MHD_suspend_connection);
} mhd;

static const struct library_symbol symbols[] = {
    LIBRARY_SYMBOL(mhd, MHD_add_response_header),
    LIBRARY_SYMBOL(mhd, MHD_create_response_from_buffer_with_free_callback),
    LIBRARY_SYMBOL(mhd, MHD_create_response_from_callback),
    LIBRARY_SYMBOL(mhd, MHD_del_response_header),
    LIBRARY_SYMBOL(mhd, MHD_destroy_response),
    LIBRARY_SYMBOL(mhd, MHD_get_connection_info),
    LIBRARY_SYMBOL(mhd, MHD_get_daemon_info),
    LIBRARY_SYMBOL(mhd, MHD_get_response_header),
    LIBRARY_SYMBOL(mhd, MHD_get_timeout),
    LIBRARY_SYMBOL(mhd, MHD_lookup_connection_value),
    LIBRARY_SYMBOL(mhd, MHD_queue_response),
    LIBRARY_SYMBOL(mhd, MHD_resume_connection),
    LIBRARY_SYMBOL(mhd, MHD_run),
    LIBRARY_SYMBOL(mhd, MHD_start_daemon),
    LIBRARY_SYMBOL(mhd, MHD_stop_daemon),
    LIBRARY_SYMBOL(mhd, MHD_suspend_connection),
    {0},
};

static const char *const reply_headers[][2] = {
    {"Allow", "GET, HEAD"},
    {"Cache-Control", "no-store"},
    {"Content-Security-Policy", HTTP_SECURITY_POLICY},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
};

enum client_state {
    CLIENT_IDLE, /* silent, between two requests, or in the middle of one */
    CLIENT_BUSY,
    CLIENT_DISMISSED,
};

struct http_client {
    TAILQ_ENTRY(http_client) place; /* while it is idle */
    enum client_state state;
    double idle_since_s;
    union address peer;
    int fd;
};

struct http_server {
    const char *name;
    struct MHD_Daemon *daemon;
    ev_io sockets; /* the library's epoll descriptor, which stands for all of them */
    struct timer next_run;
    /* One request is answered in each round of the loop, so a crowd holds up no packet. */
    TAILQ_HEAD(, http_request) line;
    TAILQ_HEAD(, http_request) deferred;
    TAILQ_HEAD(, http_client) idle; /* the oldest first */
    ev_io newcomers;                /* the listener, while the library is full and ignores it */
    struct timer next_idle;
    struct log_limit stranger_log;
    const struct http_handlers *handlers;
    void *owner;
    size_t client_count;
    size_t max_clients;
    bool on_loopback;
};

struct http_request {
    struct http_server *server;
    struct MHD_Connection *connection;
    const char *path;
    enum http_method method;
    uint8_t *body;
    size_t body_length; /* as sent, which may be more than was kept */
    size_t max_body_length;
    struct MHD_Response *response; /* kept until the library takes one */
    enum http_status status;
    const struct http_source *source;
    void *source_owner;
    struct timer timeout;
    TAILQ_ENTRY(http_request) place; /* in any list, its connection is suspended */
    http_ticket ticket;
    bool has_turn;
    bool was_deferred;
};

/* Of all servers, so that a ticket outlives its own. */
static TAILQ_HEAD(, http_request) held = TAILQ_HEAD_INITIALIZER(held);

static void set_answer(struct http_request *request, enum http_status status,
                       const char *media_type, struct MHD_Response *response)
{
    assert(!request->response);
    request->status = status;
    request->response = response;
    if (!request->response)
        abort();
    http_set_header(request, "Content-Type", media_type);
    for (size_t i = 0; i < sizeof reply_headers / sizeof *reply_headers; i++)
        http_set_header(request, reply_headers[i][0], reply_headers[i][1]);
}

void http_answer(struct http_request *request, enum http_status status, const char *media_type,
                 const void *body, size_t length)
{
    void *copy = memcpy(allocate(length + 1), body, length);
    set_answer(request, status, media_type,
               mhd.MHD_create_response_from_buffer_with_free_callback(length, copy, free));
}

static ssize_t read_source(void *owner, uint64_t offset, char *out, size_t most)
{
    struct http_request *request = owner;
    const ssize_t count = request->source->read(request->source_owner, request, offset, out, most);
    return count < 0 ? MHD_CONTENT_READER_END_WITH_ERROR : count;
}

void http_reply_in_parts(struct http_request *request, const char *media_type, uint64_t length,
                         const struct http_source *source, void *owner)
{
    request->source = source;
    request->source_owner = owner;
    set_answer(
        request, HTTP_OK, media_type,
        mhd.MHD_create_response_from_callback(length, PART_BYTES, read_source, request, NULL));
}

void http_reply(struct http_request *request, const char *media_type, const void *body,
                size_t length)
{
    http_answer(request, HTTP_OK, media_type, body, length);
}

void http_refuse(struct http_request *request, enum http_status status, const char *why)
{
    http_answer(request, status, "text/plain; charset=utf-8", why, strlen(why));
}

void http_set_header(struct http_request *request, const char *name, const char *value)
{
    assert(request->response);
    const char *before = mhd.MHD_get_response_header(request->response, name);
    if (before)
        mhd.MHD_del_response_header(request->response, name, before);
    mhd.MHD_add_response_header(request->response, name, value);
}

enum http_method http_method(const struct http_request *request)
{
    return request->method;
}

const char *http_path(const struct http_request *request)
{
    return request->path;
}

const char *http_argument(const struct http_request *request, const char *name)
{
    return mhd.MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

const char *http_header(const struct http_request *request, const char *name)
{
    return mhd.MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

const char *http_cookie(const struct http_request *request, const char *name)
{
    return mhd.MHD_lookup_connection_value(request->connection, MHD_COOKIE_KIND, name);
}

static struct http_client *client_of(struct MHD_Connection *connection)
{
    return mhd.MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
        ->socket_context;
}

union address http_peer(const struct http_request *request)
{
    return client_of(request->connection)->peer;
}

void http_accept_body(struct http_request *request, size_t max_length)
{
    request->max_body_length = max_length;
}

const uint8_t *http_body(const struct http_request *request, size_t *length)
{
    *length = request->body_length;
    return request->body ? request->body : (const uint8_t *)"";
}

static void join_line(struct http_request *request)
{
    timer_stop(&request->timeout);
    TAILQ_INSERT_TAIL(&request->server->line, request, place);
    timer_start(&request->server->next_run, 0);
}

static void end_deferral(void *owner)
{
    struct http_request *request = owner;
    TAILQ_REMOVE(&request->server->deferred, request, place);
    join_line(request);
}

void http_defer(struct http_request *request, double seconds)
{
    request->was_deferred = true;
    TAILQ_INSERT_TAIL(&request->server->deferred, request, place);
    timer_init(&request->timeout, end_deferral, request);
    timer_start(&request->timeout, seconds);
    mhd.MHD_suspend_connection(request->connection);
}

bool http_was_deferred(const struct http_request *request)
{
    return request->was_deferred;
}

void http_wake(struct http_server *server)
{
    while (!TAILQ_EMPTY(&server->deferred))
        end_deferral(TAILQ_FIRST(&server->deferred));
}

struct http_request *http_redeem(http_ticket ticket)
{
    struct http_request *request = TAILQ_FIRST(&held);
    while (request && request->ticket != ticket)
        request = TAILQ_NEXT(request, place);
    if (request) {
        TAILQ_REMOVE(&held, request, place);
        join_line(request);
    }
    return request;
}

static void give_up_holding(void *owner)
{
    struct http_request *request = owner;
    http_redeem(request->ticket);
    if (!request->response)
        http_refuse(request, HTTP_UNAVAILABLE, "The station is busy. Try again.\n");
}

http_ticket http_hold(struct http_request *request, double seconds)
{
    static http_ticket latest;
    request->ticket = ++latest;
    TAILQ_INSERT_TAIL(&held, request, place);
    timer_init(&request->timeout, give_up_holding, request);
    timer_start(&request->timeout, seconds);
    mhd.MHD_suspend_connection(request->connection);
    return request->ticket;
}

/* False if nobody is in line. */
static bool give_turn(struct http_server *server)
{
    struct http_request *request = TAILQ_FIRST(&server->line);
    if (!request)
        return false;
    TAILQ_REMOVE(&server->line, request, place);
    request->has_turn = true;
    mhd.MHD_resume_connection(request->connection);
    return true;
}

static void set_state(struct http_server *server, struct http_client *client,
                      enum client_state state)
{
    if (client->state == CLIENT_DISMISSED)
        return;
    if (client->state == CLIENT_IDLE)
        TAILQ_REMOVE(&server->idle, client, place);
    if (state == CLIENT_IDLE)
        TAILQ_INSERT_TAIL(&server->idle, client, place);
    client->state = state;
    client->idle_since_s = clock_now_s();
}

/* The library sees the end of the connection, and closes it. */
static void dismiss(struct http_server *server, struct http_client *client)
{
    set_state(server, client, CLIENT_DISMISSED);
    shutdown(client->fd, SHUT_RDWR);
}

static void watch_for_newcomers(void *owner)
{
    struct http_server *server = owner;
    const struct http_client *oldest = TAILQ_FIRST(&server->idle);
    ev_io_stop(EV_DEFAULT, &server->newcomers);
    timer_stop(&server->next_idle);
    if (server->client_count < server->max_clients || !oldest)
        return;
    const double wait_s = oldest->idle_since_s + idle_after_s - clock_now_s();
    if (wait_s > 0)
        timer_start(&server->next_idle, wait_s);
    else
        ev_io_start(EV_DEFAULT, &server->newcomers);
}

static enum MHD_Result send_answer(struct http_request *request)
{
    return mhd.MHD_queue_response(request->connection, request->status, request->response);
}

static void refuse_if_too_long(struct http_request *request, uint64_t body_length)
{
    char why[sizeof "The body is over the limit of 18446744073709551615 bytes.\n"];
    if (request->response || body_length <= request->max_body_length)
        return;
    text_format(why, sizeof why, "The body is over the limit of %zu bytes.\n",
                request->max_body_length);
    http_refuse(request, HTTP_TOO_LARGE, why);
}

static enum MHD_Result take_headers(struct http_request *request)
{
    const struct http_server *server = request->server;
    const char *host = http_header(request, "Host");
    const char *announced = http_header(request, "Content-Length");
    const uint64_t body_length = announced ? strtoull(announced, NULL, 10) : 0;
    /* A web site can point its own name at 127.0.0.1, and then read us through the browser. */
    if (server->on_loopback && host && !host_is_loopback(host))
        http_refuse(request, HTTP_FORBIDDEN,
                    "This page listens on loopback: open it as localhost or 127.0.0.1.\n"
                    "A proxy in front of it must send \"Host: localhost\".\n");
    else
        server->handlers->admit(server->owner, request);
    refuse_if_too_long(request, body_length);
    const bool waits_to_send = http_header(request, "Expect");
    const bool answers_now = request->response && (waits_to_send || body_length > MAX_REFUSED_BODY);
    return answers_now ? send_answer(request) : MHD_YES;
}

static enum MHD_Result take_body(struct http_request *request, const char *part, size_t *length)
{
    refuse_if_too_long(request, request->body_length + *length);
    if (!request->response) {
        if (!request->body)
            request->body = allocate(request->max_body_length);
        memcpy(request->body + request->body_length, part, *length);
    }
    request->body_length += *length;
    *length = 0;
    return request->response && request->body_length > MAX_REFUSED_BODY ? MHD_NO : MHD_YES;
}

static enum http_method method_called(const char *name)
{
    if (strcmp(name, "GET") == 0 || strcmp(name, "HEAD") == 0)
        return HTTP_GET;
    return strcmp(name, "POST") == 0 ? HTTP_POST : HTTP_OTHER_METHOD;
}

/* Called for the headers, for each part of the body, when it is whole, and at each of its turns. */
static enum MHD_Result on_request(void *owner, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_length, void **state)
{
    (void)version;
    struct http_server *server = owner;
    struct http_request *request = *state;
    if (!request) {
        *state = request = allocate(sizeof *request);
        *request = (struct http_request){.server = server,
                                         .connection = connection,
                                         .path = path,
                                         .method = method_called(method)};
        timer_init(&request->timeout, end_deferral, request);
        return take_headers(request);
    }
    if (*upload_length > 0)
        return take_body(request, upload, upload_length);

    set_state(server, client_of(connection), CLIENT_BUSY);
    if (!request->response && request->has_turn) {
        request->has_turn = false;
        server->handlers->serve(server->owner, request);
    } else if (!request->response) {
        TAILQ_INSERT_TAIL(&server->line, request, place);
        mhd.MHD_suspend_connection(connection);
    }
    return request->response ? send_answer(request) : MHD_YES;
}

static void on_request_end(void *owner, struct MHD_Connection *connection, void **state,
                           enum MHD_RequestTerminationCode how)
{
    (void)how;
    struct http_request *request = *state;
    set_state(owner, client_of(connection), CLIENT_IDLE);
    if (!request)
        return;
    if (request->response)
        mhd.MHD_destroy_response(request->response);
    if (request->source)
        request->source->close(request->source_owner);
    if (request->body)
        explicit_bzero(request->body, request->max_body_length); /* it may be a password */
    free(request->body);
    free(request);
    *state = NULL;
}

/* The listener hands a connection over once its first bytes are there, so they can be seen now. */
static void turn_away_stranger(struct http_server *server, struct http_client *client)
{
    uint8_t first[TELLING_BYTES];
    const ssize_t length = recv(client->fd, first, sizeof first, MSG_PEEK | MSG_DONTWAIT);
    const enum protocol spoken = protocol_guess(first, length > 0 ? (size_t)length : 0);
    if (spoken == PROTOCOL_UNKNOWN || spoken == PROTOCOL_HTTP)
        return;
    char name[ADDRESS_TEXT_SIZE];
    log_limited(&server->stranger_log, LEVEL_WARNING, "%s: hung up on %s: %s", server->name,
                address_is_set(&client->peer) ? address_format(&client->peer, name) : "a client",
                protocol_advice(spoken));
    dismiss(server, client);
}

static void on_connection(void *owner, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event)
{
    struct http_server *server = owner;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        set_state(server, *state, CLIENT_DISMISSED);
        free(*state);
        server->client_count--;
        return;
    }
    struct http_client *client = *state = allocate(sizeof *client);
    client->state = CLIENT_BUSY;
    client->fd =
        mhd.MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    getpeername(client->fd, &client->peer.any, &(socklen_t){sizeof client->peer});
    server->client_count++;
    set_state(server, client, CLIENT_IDLE);
    turn_away_stranger(server, client);
}

static void run(void *owner)
{
    struct http_server *server = owner;
    const size_t clients_before = server->client_count;
    give_turn(server);
    mhd.MHD_run(server->daemon);

    MHD_UNSIGNED_LONG_LONG wait_ms = 0;
    /* At its limit the library stops listening, and starts again only in the run after a close. */
    if (server->client_count < clients_before || !TAILQ_EMPTY(&server->line) ||
        mhd.MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES)
        timer_start(&server->next_run, (double)wait_ms / 1000);
    else
        timer_stop(&server->next_run);
    watch_for_newcomers(server);
}

static void on_newcomer(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct http_server *server = watcher->data;
    dismiss(server, TAILQ_FIRST(&server->idle));
    run(server);
}

static void on_sockets_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    run(watcher->data);
}

static struct MHD_Daemon *start_daemon(struct http_server *server, int listener,
                                       unsigned max_clients)
{
    /* clang-format off */
    return mhd.MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, server,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, max_clients,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)SILENT_CLIENT_TIMEOUT_S,
        MHD_OPTION_NOTIFY_COMPLETED, on_request_end, server,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
        MHD_OPTION_END);
    /* clang-format on */
}

static void watch(ev_io *watcher, void (*ready)(struct ev_loop *, ev_io *, int), int fd,
                  struct http_server *server)
{
    ev_io_init(watcher, ready, fd, EV_READ);
    ev_set_priority(watcher, EV_MINPRI); /* packets go first */
    watcher->data = server;
}

bool http_load_library(struct problem *problem)
{
    return library_load("libmicrohttpd.so.12", "libmicrohttpd12", symbols, problem);
}

struct http_server *http_open(const char *name, const struct endpoint *endpoint,
                              const struct http_handlers *handlers, void *owner,
                              struct problem *problem)
{
    if (!http_load_library(problem))
        return NULL;
    const int listener = address_listen(&endpoint->listen, problem);
    if (listener < 0)
        return NULL;
    setsockopt(listener, IPPROTO_TCP, TCP_DEFER_ACCEPT, &(int){SILENT_CLIENT_TIMEOUT_S},
               sizeof(int));

    struct http_server *server = allocate(sizeof *server);
    TAILQ_INIT(&server->line);
    TAILQ_INIT(&server->deferred);
    TAILQ_INIT(&server->idle);
    server->name = name;
    server->max_clients = endpoint->max_clients;
    server->handlers = handlers;
    server->owner = owner;
    server->on_loopback = address_is_loopback(&endpoint->listen);
    server->daemon = start_daemon(server, listener, endpoint->max_clients);
    if (!server->daemon) {
        problem_set(problem, "libmicrohttpd did not start: %s. Check the limit on open files.",
                    strerror(errno));
        close(listener);
        free(server);
        return NULL;
    }
    timer_init(&server->next_run, run, server);
    timer_init(&server->next_idle, watch_for_newcomers, server);
    watch(&server->newcomers, on_newcomer, listener, server);
    watch(&server->sockets, on_sockets_ready,
          mhd.MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, server);
    ev_io_start(EV_DEFAULT, &server->sockets);
    return server;
}

void http_close(struct http_server *server)
{
    /* The library will not stop with a connection suspended. */
    for (struct http_request *request = TAILQ_FIRST(&held), *next; request; request = next) {
        next = TAILQ_NEXT(request, place);
        if (request->server == server)
            give_up_holding(request);
    }
    http_wake(server);
    while (give_turn(server))
        continue;
    timer_stop(&server->next_run);
    timer_stop(&server->next_idle);
    ev_io_stop(EV_DEFAULT, &server->newcomers);
    ev_io_stop(EV_DEFAULT, &server->sockets);
    mhd.MHD_stop_daemon(server->daemon);
    free(server);
}

size_t http_client_count(const struct http_server *server)
{
    return server->client_count;
}
