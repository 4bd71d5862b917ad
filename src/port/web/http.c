#include "port/web/http.h"

#include "base/clock.h"
#include "base/library.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/protocol.h"
#include "port/web/host.h"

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
};

/* A connection has this long to make its request before it counts as idle. */
static const double idle_after_s = 0.25;

static struct {
    LIBRARY_FUNCTION(MHD_add_response_header);
    LIBRARY_FUNCTION(MHD_create_response_from_buffer_with_free_callback);
    LIBRARY_FUNCTION(MHD_destroy_response);
    LIBRARY_FUNCTION(MHD_get_connection_info);
    LIBRARY_FUNCTION(MHD_get_daemon_info);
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
    LIBRARY_SYMBOL(mhd, MHD_destroy_response),
    LIBRARY_SYMBOL(mhd, MHD_get_connection_info),
    LIBRARY_SYMBOL(mhd, MHD_get_daemon_info),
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
    {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
};

enum client_state {
    CLIENT_IDLE, /* silent, between two requests, or in the middle of one's headers */
    CLIENT_BUSY,
    CLIENT_DISMISSED,
};

struct http_client {
    TAILQ_ENTRY(http_client) place; /* while it is idle */
    enum client_state state;
    double idle_since_s;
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
    http_handler *handler;
    void *owner;
    size_t client_count;
    size_t max_clients;
    bool on_loopback;
};

struct http_request {
    struct http_server *server;
    struct MHD_Connection *connection;
    struct timer patience;
    TAILQ_ENTRY(http_request) place; /* in either list, its connection is suspended */
    bool has_turn;
    bool was_deferred;
    bool failed;
};

static void respond(struct http_request *request, enum http_status status, const char *media_type,
                    const void *body, size_t length)
{
    void *copy = memcpy(allocate(length + 1), body, length);
    struct MHD_Response *response =
        mhd.MHD_create_response_from_buffer_with_free_callback(length, copy, free);
    if (!response) {
        free(copy);
        request->failed = true;
        return;
    }
    mhd.MHD_add_response_header(response, "Content-Type", media_type);
    for (size_t i = 0; i < sizeof reply_headers / sizeof *reply_headers; i++)
        mhd.MHD_add_response_header(response, reply_headers[i][0], reply_headers[i][1]);
    request->failed = mhd.MHD_queue_response(request->connection, status, response) != MHD_YES;
    mhd.MHD_destroy_response(response);
}

void http_reply(struct http_request *request, const char *media_type, const void *body,
                size_t length)
{
    respond(request, HTTP_OK, media_type, body, length);
}

void http_refuse(struct http_request *request, enum http_status status, const char *why)
{
    respond(request, status, "text/plain; charset=utf-8", why, strlen(why));
}

const char *http_argument(const struct http_request *request, const char *name)
{
    return mhd.MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

void http_defer(struct http_request *request, double seconds)
{
    request->was_deferred = true;
    TAILQ_INSERT_TAIL(&request->server->deferred, request, place);
    timer_start(&request->patience, seconds);
    mhd.MHD_suspend_connection(request->connection);
}

bool http_was_deferred(const struct http_request *request)
{
    return request->was_deferred;
}

static void end_deferral(void *owner)
{
    struct http_request *request = owner;
    struct http_server *server = request->server;
    timer_stop(&request->patience);
    TAILQ_REMOVE(&server->deferred, request, place);
    TAILQ_INSERT_TAIL(&server->line, request, place);
    timer_start(&server->next_run, 0);
}

void http_wake(struct http_server *server)
{
    while (!TAILQ_EMPTY(&server->deferred))
        end_deferral(TAILQ_FIRST(&server->deferred));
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

static struct http_client *client_of(struct MHD_Connection *connection)
{
    return mhd.MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
        ->socket_context;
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

static void screen(struct http_request *request, const char *method)
{
    const char *host =
        mhd.MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, "Host");
    /* A web site can point its own name at 127.0.0.1, and then read us through the browser. */
    if (request->server->on_loopback && host && !host_is_loopback(host))
        http_refuse(request, HTTP_FORBIDDEN,
                    "This page listens on loopback: open it as localhost or 127.0.0.1.\n"
                    "A proxy in front of it must send \"Host: localhost\".\n");
    else if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        http_refuse(request, HTTP_METHOD_NOT_ALLOWED, "This page is read-only.\n");
}

/* Called when the headers are in, when the request is whole, and at each of its turns. */
static enum MHD_Result on_request(void *owner, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_length, void **state)
{
    (void)version, (void)upload;
    struct http_server *server = owner;
    struct http_request *request = *state;
    if (*upload_length > 0)
        return MHD_NO;
    if (!request) {
        *state = request = allocate(sizeof *request);
        request->server = server;
        request->connection = connection;
        timer_init(&request->patience, end_deferral, request);
        set_state(server, client_of(connection), CLIENT_BUSY);
        screen(request, method);
    } else if (request->has_turn) {
        request->has_turn = false;
        server->handler(server->owner, request, path);
    } else {
        TAILQ_INSERT_TAIL(&server->line, request, place);
        mhd.MHD_suspend_connection(connection);
    }
    return request->failed ? MHD_NO : MHD_YES;
}

static void on_request_end(void *owner, struct MHD_Connection *connection, void **state,
                           enum MHD_RequestTerminationCode how)
{
    (void)how;
    set_state(owner, client_of(connection), CLIENT_IDLE);
    free(*state);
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
    union address peer = {0};
    char name[ADDRESS_TEXT_SIZE];
    const bool has_name = getpeername(client->fd, &peer.any, &(socklen_t){sizeof peer}) == 0;
    log_limited(&server->stranger_log, LEVEL_WARNING, "%s: hung up on %s: %s", server->name,
                has_name ? address_format(&peer, name) : "a client", protocol_advice(spoken));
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

struct http_server *http_open(const char *name, const struct endpoint *endpoint,
                              http_handler *handler, void *owner, struct problem *problem)
{
    if (!library_load("libmicrohttpd.so.12", "libmicrohttpd12", symbols, problem))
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
    server->handler = handler;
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
