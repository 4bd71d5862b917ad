#include "port/aprs_is/session.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/lines.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/stream.h"
#include "base/text.h"
#include "port/status.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    FIRST_RETRY_S = 1,
    LONGEST_RETRY_S = 60,
    STEADY_S = 60,       /* a login that lasted this long starts the back-off afresh */
    GREETING_WAIT_S = 8, /* some proxies say nothing until the login */
    LOGIN_TIMEOUT_S = 20,
    /* A packet that arrives after the servers' 30 s duplicate check moves its sender backwards. */
    STALE_MS = 20000,
    SEND_BUFFER = 4096,
    REMARK_SIZE = 100,
};

enum state {
    STATE_WAITING,
    STATE_DIALLING,
    STATE_AWAITING_GREETING, /* a server may drop what comes before its first line */
    STATE_LOGGING_IN,
    STATE_UNVERIFIED,
    STATE_VERIFIED,
};

struct aprs_is_session {
    const char *name;
    struct session_login login;
    const struct session_handlers *handlers;
    void *owner;

    enum state state;
    struct dialer *dialer;
    struct stream *stream;
    int fd;
    struct timer timer; /* the next attempt, or the end of our patience with this one */
    struct timer keepalive;
    struct line_reader lines;
    char line[APRS_IS_LINE_SIZE];

    double retry_s;
    double logged_in_at_s;
    double changed_at_s; /* from down to up, or the other way */
    bool outage_logged;
    bool passcode_logged; /* worth a line even in the middle of an outage */
    struct problem problem;
    char remark[REMARK_SIZE]; /* the server's last comment, which is where it gives its reasons */
    uint64_t logins;
    uint64_t unreadable_lines;
};

static void hang_up(struct aprs_is_session *session)
{
    if (session->dialer)
        dialer_destroy(session->dialer);
    if (session->stream) {
        stream_close(session->stream);
        close(session->fd);
    }
    session->dialer = NULL;
    session->stream = NULL;
    timer_stop(&session->keepalive);
}

static void report_outage(struct aprs_is_session *session, const struct problem *why)
{
    if (session_is_up(session))
        session->changed_at_s = clock_now_s();
    session->problem = *why;
    status_changed();
    log_line(session->outage_logged ? LEVEL_DEBUG : LEVEL_WARNING, "%s: down: %s.", session->name,
             why->text);
    session->outage_logged = true;
}

static void fail(struct aprs_is_session *session, const struct problem *why)
{
    report_outage(session, why);
    if (session->stream) {
        /* A plain close would leave the kernel to deliver what is unsent, however late. */
        const struct linger discard = {.l_onoff = 1, .l_linger = 0};
        setsockopt(session->fd, SOL_SOCKET, SO_LINGER, &discard, sizeof discard);
    }
    hang_up(session);

    if (session->state >= STATE_UNVERIFIED && clock_now_s() - session->logged_in_at_s > STEADY_S)
        session->retry_s = FIRST_RETRY_S;
    session->state = STATE_WAITING;
    timer_start(&session->timer, session->retry_s * (1 - random_fraction() / 2));
    session->retry_s = fmin(2 * session->retry_s, LONGEST_RETRY_S);
}

static void fail_because(struct aprs_is_session *session, const char *what)
{
    struct problem why;
    problem_set(&why, "%s %s", session->login.server.host, what);
    if (session->state == STATE_LOGGING_IN && *session->remark)
        problem_set(&why, "%s. Its last words were \"%s\"", why.text, session->remark);
    fail(session, &why);
}

static bool write_line(struct aprs_is_session *session, const void *line, size_t length)
{
    if (!stream_write(session->stream, line, length) || stream_backlog(session->stream) > 0) {
        fail_because(session, "does not take what we send");
        return false;
    }
    timer_start(&session->keepalive, session->login.timeout_s);
    return true;
}

static void send_keepalive(void *owner)
{
    static const char line[] = "# loratnc keepalive\r\n";
    write_line(owner, line, strlen(line));
}

static void note_remark(struct aprs_is_session *session)
{
    char passcode[16];
    text_format(passcode, sizeof passcode, "%" PRId32, session->login.passcode);
    /* A server may quote the login line that it did not like. */
    text_copy(session->remark, sizeof session->remark,
              strstr(session->line, passcode) ? "" : session->line);
}

static void finish_login(struct aprs_is_session *session, bool verified)
{
    const struct session_login *login = &session->login;
    session->state = verified ? STATE_VERIFIED : STATE_UNVERIFIED;
    session->logged_in_at_s = clock_now_s();
    session->logins++;
    if (verified) {
        session->problem = (struct problem){0};
        session->changed_at_s = clock_now_s();
        status_changed();
        session->outage_logged = session->passcode_logged = false;
        log_info("%s: up: logged in to %s as %s", session->name, login->server.host,
                 login->callsign);
        session->handlers->verified(session->owner);
        return;
    }
    struct problem why;
    problem_set(&why,
                "%s left the login unverified, so nothing is gated. Set passcode to the one that "
                "belongs to %s",
                login->server.host, login->callsign);
    session->outage_logged = session->outage_logged && session->passcode_logged;
    session->passcode_logged = true;
    report_outage(session, &why);
}

static void log_in(struct aprs_is_session *session)
{
    const struct session_login *login = &session->login;
    char line[APRS_IS_LINE_SIZE];
    text_format(line, sizeof line, "user %s pass %" PRId32 " vers loratnc %s%s%s\r\n",
                login->callsign, login->passcode, PACKAGE_VERSION, *login->filter ? " filter " : "",
                login->filter);
    session->state = STATE_LOGGING_IN;
    timer_start(&session->timer, fmin(LOGIN_TIMEOUT_S, login->timeout_s));
    write_line(session, line, strlen(line));
}

static void take_line(struct aprs_is_session *session)
{
    if (session->state == STATE_AWAITING_GREETING) {
        note_remark(session);
        log_in(session);
        return;
    }
    struct ltnc_tnc2 packet;
    const enum aprs_is_line kind =
        session->lines.overlong
            ? APRS_IS_GARBAGE
            : aprs_is_read((const uint8_t *)session->line, session->lines.length, &packet);

    if (kind == APRS_IS_GARBAGE)
        session->unreadable_lines++;
    else if (kind == APRS_IS_PACKET && session->state == STATE_VERIFIED)
        session->handlers->packet(session->owner, &packet);
    else if (kind == APRS_IS_COMMENT && session->state == STATE_LOGGING_IN)
        note_remark(session);
    else if (kind != APRS_IS_PACKET && session->state == STATE_LOGGING_IN)
        finish_login(session, kind == APRS_IS_VERIFIED);
}

static size_t on_input(void *owner, const uint8_t *bytes, size_t length)
{
    struct aprs_is_session *session = owner;
    for (size_t i = 0; i < length && session->stream; i++) {
        if (line_reader_take(&session->lines, bytes[i]) && session->lines.length > 0)
            take_line(session);
    }
    if (session->state >= STATE_UNVERIFIED)
        timer_start(&session->timer, session->login.timeout_s);
    return length;
}

static void on_end(void *owner, int error)
{
    char what[128];
    text_format(what, sizeof what, "is out of reach: %s", strerror(error));
    fail_because(owner, error == 0 || error == ECONNRESET ? "closed the connection" : what);
}

static void keep_lines_fresh(int fd)
{
    const int on = 1;
    const int buffer_size = SEND_BUFFER;
    const unsigned stale_ms = STALE_MS;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &buffer_size, sizeof buffer_size);
    setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &stale_ms, sizeof stale_ms);
}

static void on_dialled(void *owner, int fd, const struct problem *why)
{
    static const struct stream_handlers handlers = {.input = on_input, .ended = on_end};
    struct aprs_is_session *session = owner;
    if (fd < 0) {
        fail(session, why);
        return;
    }
    hang_up(session);
    keep_lines_fresh(fd);
    session->fd = fd;
    session->stream = stream_open(fd, APRS_IS_LINE_SIZE, &handlers, session);
    session->lines = line_reader_of(session->line, sizeof session->line);
    session->state = STATE_AWAITING_GREETING;
    *session->remark = '\0';
    timer_start(&session->timer, fmin(GREETING_WAIT_S, session->login.timeout_s / 2));
}

static void on_timer(void *owner)
{
    struct aprs_is_session *session = owner;
    if (session->state == STATE_WAITING) {
        session->state = STATE_DIALLING;
        session->dialer = dialer_start(&session->login.server, on_dialled, session);
    } else if (session->state == STATE_AWAITING_GREETING) {
        log_in(session);
    } else if (session->state == STATE_LOGGING_IN) {
        fail_because(session, "did not answer the login. Check that this is its APRS-IS port");
    } else {
        fail_because(session, "has fallen silent");
    }
}

struct aprs_is_session *session_open(const char *name, const struct session_login *login,
                                     const struct session_handlers *handlers, void *owner)
{
    struct aprs_is_session *session = allocate(sizeof *session);
    *session = (struct aprs_is_session){
        .name = name,
        .login = *login,
        .handlers = handlers,
        .owner = owner,
        .retry_s = FIRST_RETRY_S,
        .changed_at_s = clock_now_s(),
    };
    timer_init(&session->timer, on_timer, session);
    timer_init(&session->keepalive, send_keepalive, session);
    timer_start(&session->timer, 0);
    return session;
}

void session_close(struct aprs_is_session *session)
{
    hang_up(session);
    timer_stop(&session->timer);
    free(session);
}

bool session_write(struct aprs_is_session *session, const uint8_t *line, size_t length)
{
    return session_is_up(session) && write_line(session, line, length);
}

bool session_is_up(const struct aprs_is_session *session)
{
    return session->state == STATE_VERIFIED;
}

void session_status(const struct aprs_is_session *session, json_t *status)
{
    const struct session_login *login = &session->login;
    const bool is_ipv6 = strchr(login->server.host, ':');
    json_object_set_new(
        status, "server",
        json_sprintf(is_ipv6 ? "[%s]:%u" : "%s:%u", login->server.host, login->server.port));
    json_object_set_new(status, "state", json_string(session_is_up(session) ? "up" : "down"));
    json_object_set_new(status, "state_age_s",
                        json_real(floor(clock_now_s() - session->changed_at_s)));
    json_object_set_new(status, "problem", json_shown_text(session->problem.text));
    json_object_set_new(status, "filter", json_shown_text(login->filter));
    json_object_set_new(status, "logins", json_integer((json_int_t)session->logins));
    json_object_set_new(status, "unreadable_lines",
                        json_integer((json_int_t)session->unreadable_lines));
}
