#include "port/beacon/gpsd.h"

#include "base/clock.h"
#include "base/lines.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/stream.h"
#include "base/text.h"
#include "port/beacon/fix.h"
#include "port/status.h"

#include <errno.h>
#include <math.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char watch_command[] = "?WATCH={\"enable\":true,\"json\":true};\n";
static const double greeting_timeout_s = 10;
static const double first_retry_s = 0.5;
static const double longest_retry_s = 30;

enum gpsd_state {
    GPSD_RESTING,
    GPSD_CONNECTING, /* until its greeting */
    GPSD_WATCHING,
};

struct gpsd {
    const char *name;
    union address address;
    char address_text[ADDRESS_TEXT_SIZE];
    void (*changed)(void *owner);
    void *owner;

    enum gpsd_state state;
    int fd;
    struct stream *stream;
    struct timer timer; /* ends the rest, the wait for a greeting, or the life of a fix */
    double retry_s;
    struct problem outage;
    bool outage_logged;

    struct fix fix;
    bool had_fix;
    struct log_limit fix_log;
    struct line_reader lines;
    char line[2048]; /* longer lines are lists of satellites */
};

static void follow_fix(struct gpsd *gpsd)
{
    const bool has_fix = gpsd_position(gpsd) != NULL;
    if (has_fix != gpsd->had_fix) {
        status_changed();
        log_limited(&gpsd->fix_log, LEVEL_INFO, "%s: %s", gpsd->name,
                    has_fix ? "got a fix" : "lost the fix: no position goes out until it is back");
    }
    gpsd->had_fix = has_fix;
    if (has_fix)
        timer_start(&gpsd->timer, gpsd->fix.good_until_s - clock_now_s());
    gpsd->changed(gpsd->owner);
}

static void disconnect(struct gpsd *gpsd)
{
    if (gpsd->stream)
        stream_close(gpsd->stream);
    if (gpsd->fd >= 0)
        close(gpsd->fd);
    gpsd->stream = NULL;
    gpsd->fd = -1;
}

static void fail(struct gpsd *gpsd, const char *cause)
{
    disconnect(gpsd);
    problem_set(&gpsd->outage, "gpsd at %s: %s. Check that it runs (systemctl status gpsd).",
                gpsd->address_text, cause);
    if (!gpsd->outage_logged)
        log_warning("%s: down: %s", gpsd->name, gpsd->outage.text);
    gpsd->outage_logged = true;
    gpsd->state = GPSD_RESTING;
    gpsd->fix.good_until_s = 0;
    gpsd->had_fix = false;
    status_changed();
    timer_start(&gpsd->timer, gpsd->retry_s);
    gpsd->retry_s = fmin(2 * gpsd->retry_s, longest_retry_s);
    gpsd->changed(gpsd->owner);
}

static void take_line(struct gpsd *gpsd)
{
    if (gpsd->state == GPSD_WATCHING) {
        if (fix_take_report(&gpsd->fix, gpsd->line, clock_now_s()))
            follow_fix(gpsd);
    } else if (strstr(gpsd->line, "\"class\":\"VERSION\"")) {
        stream_write(gpsd->stream, watch_command, strlen(watch_command));
        timer_stop(&gpsd->timer);
        gpsd->state = GPSD_WATCHING;
        gpsd->retry_s = first_retry_s;
        gpsd->outage_logged = false;
        status_changed();
        log_info("%s: up: gpsd at %s", gpsd->name, gpsd->address_text);
    }
}

static size_t on_input(void *owner, const uint8_t *bytes, size_t length)
{
    struct gpsd *gpsd = owner;
    for (size_t i = 0; i < length; i++)
        if (line_reader_take(&gpsd->lines, bytes[i]) && !gpsd->lines.overlong)
            take_line(gpsd);
    return length;
}

static void on_end(void *owner, int error)
{
    fail(owner, error ? strerror(error) : "it hung up");
}

/* A gpsd with no receiver is silent, so only TCP can tell when one on another host has gone. */
static void keep_alive(int fd)
{
    static const int on = 1, idle_s = 60, interval_s = 10;
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle_s, sizeof idle_s);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &interval_s, sizeof interval_s);
}

static void start_connecting(struct gpsd *gpsd)
{
    static const struct stream_handlers handlers = {.input = on_input, .ended = on_end};
    gpsd->fd = socket(gpsd->address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (gpsd->fd < 0 || (connect(gpsd->fd, &gpsd->address.any, sizeof gpsd->address) != 0 &&
                         errno != EINPROGRESS)) {
        fail(gpsd, strerror(errno));
        return;
    }
    keep_alive(gpsd->fd);
    gpsd->state = GPSD_CONNECTING;
    gpsd->lines = line_reader_of(gpsd->line, sizeof gpsd->line);
    gpsd->stream = stream_open(gpsd->fd, sizeof watch_command, &handlers, gpsd);
    timer_start(&gpsd->timer, greeting_timeout_s);
}

static void on_timer(void *owner)
{
    struct gpsd *gpsd = owner;
    switch (gpsd->state) {
    case GPSD_RESTING:
        start_connecting(gpsd);
        break;
    case GPSD_CONNECTING:
        fail(gpsd, "it did not answer");
        break;
    case GPSD_WATCHING:
        follow_fix(gpsd);
        break;
    }
}

struct gpsd *gpsd_open(const char *name, const union address *address, void (*changed)(void *owner),
                       void *owner, struct problem *problem)
{
    if (!fix_load_library(problem))
        return NULL;
    struct gpsd *gpsd = allocate(sizeof *gpsd);
    gpsd->name = name;
    gpsd->address = *address;
    gpsd->changed = changed;
    gpsd->owner = owner;
    gpsd->fd = -1;
    gpsd->retry_s = first_retry_s;
    problem_set(&gpsd->outage, "connecting to gpsd at %s",
                address_format(address, gpsd->address_text));
    timer_init(&gpsd->timer, on_timer, gpsd);
    timer_start(&gpsd->timer, 0);
    return gpsd;
}

void gpsd_close(struct gpsd *gpsd)
{
    disconnect(gpsd);
    timer_stop(&gpsd->timer);
    free(gpsd);
}

const struct ltnc_aprs_position *gpsd_position(const struct gpsd *gpsd)
{
    return fix_position(&gpsd->fix, clock_now_s());
}

const char *gpsd_problem(const struct gpsd *gpsd)
{
    return gpsd->state == GPSD_WATCHING ? NULL : gpsd->outage.text;
}
