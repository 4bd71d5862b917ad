#include "base/pty.h"

#include "base/clock.h"
#include "base/fdstore.h"
#include "base/files.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/pty_link.h"
#include "base/stream.h"
#include "base/text.h"

#include <errno.h>
#include <ev.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

/* A master with no client polls as hung up, for ever. So inotify tells when one comes. */
struct pty {
    LIST_ENTRY(pty) all;
    char path[PATH_SIZE];
    char slave[32];
    int claim;
    int master;
    ev_io visits;
    bool stored;
    bool occupied;
    unsigned openers; /* at least: inotify merges like events that wait together */
    const struct pty_handlers *handlers; /* NULL once released */
    void *owner;
};

static LIST_HEAD(, pty) ptys = LIST_HEAD_INITIALIZER(ptys);

/* Reads all events. True if a client opened the pty after the last one had closed it. */
static bool read_visits(struct pty *pty)
{
    bool emptied = pty->openers == 0, reopened = false;
    struct inotify_event event;
    while (read(pty->visits.fd, &event, sizeof event) == sizeof event) {
        if (event.mask & IN_OPEN) {
            reopened |= emptied;
            pty->openers++;
        } else if (event.mask & IN_CLOSE) {
            pty->openers -= pty->openers > 0;
            emptied |= pty->openers == 0;
        }
    }
    if (stream_is_hung_up(pty->master))
        pty->openers = 0;
    return reopened;
}

static void make_raw(int slave)
{
    const int discipline = N_TTY;
    struct termios terminal = {0};
    ioctl(slave, TIOCSETD, &discipline);
    ioctl(slave, TIOCNXCL);
    tcgetattr(slave, &terminal);
    cfmakeraw(&terminal);
    tcsetattr(slave, TCSANOW, &terminal);
    tcflow(slave, TCOON);
}

/* Discards what the last client left unread and, if nobody is there, its settings too. */
static bool clean(struct pty *pty)
{
    const bool deserted = stream_is_hung_up(pty->master);
    const int slave = open(pty->slave, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (slave < 0)
        return false;
    if (deserted)
        make_raw(slave);
    tcflush(slave, TCIFLUSH);
    close(slave);
    read_visits(pty);
    return true;
}

static void on_visit(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct pty *pty = watcher->data;
    const bool replaced = read_visits(pty);
    if (pty->occupied && (replaced || stream_is_hung_up(pty->master))) {
        clean(pty);
        pty->handlers->left(pty->owner);
    }
    struct pollfd master = {.fd = pty->master, .events = POLLIN};
    poll(&master, 1, 0);
    if (!pty->occupied && master.revents != POLLHUP) {
        pty->occupied = true;
        pty->handlers->occupied(pty->owner, pty->master);
    }
}

static void watch(struct pty *pty)
{
    pty->occupied = false;
    ev_io_start(EV_DEFAULT, &pty->visits);
    ev_feed_event(EV_DEFAULT, &pty->visits, EV_READ);
}

static bool take_master(struct pty *pty, struct problem *problem)
{
    const int inherited = fdstore_take(pty->path);
    const int master = inherited >= 0 ? inherited : posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (master < 0)
        return problem_set(problem, "cannot open a pty: %s.", strerror(errno));
    if (pty->master >= 0)
        close(pty->master);
    pty->master = master;
    if (fcntl(master, F_SETFL, O_NONBLOCK) != 0 || unlockpt(master) != 0 ||
        ptsname_r(master, pty->slave, sizeof pty->slave) != 0 ||
        inotify_add_watch(pty->visits.fd, pty->slave, IN_OPEN | IN_CLOSE) < 0)
        return problem_set(problem, "cannot set up a pty: %s.", strerror(errno));

    if (inherited < 0) {
        /* Until its slave has been opened once, a master does not poll as hung up. */
        clean(pty);
        clean(pty);
        if (chown(pty->slave, (uid_t)-1, getegid()) != 0 || chmod(pty->slave, 0660) != 0)
            log_warning("%s is open to this user alone: %s.", pty->path, strerror(errno));
    }
    if (!pty_link_point(pty->path, pty->slave, problem))
        return false;
    pty->stored = inherited >= 0 || fdstore_keep(pty->path, master);
    return true;
}

static void destroy(struct pty *pty)
{
    const int fds[] = {pty->master, pty->visits.fd, pty->claim};
    for (size_t i = 0; i < sizeof fds / sizeof *fds; i++) {
        if (fds[i] >= 0)
            close(fds[i]);
    }
    LIST_REMOVE(pty, all);
    free(pty);
}

static struct pty *create(const char *path, struct problem *problem)
{
    struct pty *pty = allocate(sizeof *pty);
    *pty = (struct pty){.master = -1, .claim = pty_link_claim(path, problem)};
    text_copy(pty->path, sizeof pty->path, path);
    ev_io_init(&pty->visits, on_visit, inotify_init1(IN_NONBLOCK | IN_CLOEXEC), EV_READ);
    ev_set_priority(&pty->visits, PRIORITY_OF_ARRIVALS);
    pty->visits.data = pty;
    LIST_INSERT_HEAD(&ptys, pty, all);

    if (pty->visits.fd < 0)
        problem_set(problem, "cannot watch a pty: %s. Raise fs.inotify.max_user_instances.",
                    strerror(errno));
    else if (pty->claim >= 0 && take_master(pty, problem))
        return pty;
    destroy(pty);
    return NULL;
}

static struct pty *find(const char *path)
{
    struct pty *pty = LIST_FIRST(&ptys);
    while (pty && strcmp(pty->path, path) != 0)
        pty = LIST_NEXT(pty, all);
    return pty;
}

struct pty *pty_acquire(const char *path, const struct pty_handlers *handlers, void *owner,
                        struct problem *problem)
{
    struct pty *pty = find(path);
    if (!pty || pty->handlers)
        pty = create(path, problem);
    if (pty) {
        pty->handlers = handlers;
        pty->owner = owner;
        watch(pty);
    }
    return pty;
}

void pty_release(struct pty *pty)
{
    pty->handlers = NULL;
    ev_io_stop(EV_DEFAULT, &pty->visits);
}

bool pty_check(const char *path, struct problem *problem)
{
    if (find(path))
        return true;
    const int claim = pty_link_claim(path, problem);
    return claim >= 0 && close(claim) == 0 && check_can_create(path, problem);
}

bool pty_has_reader(struct pty *pty)
{
    if (pty->openers == 0 && !stream_is_hung_up(pty->master))
        pty->openers = 1;
    return pty->openers > 0;
}

void pty_vacate(struct pty *pty)
{
    /* A client's TIOCEXCL outlives it and locks out all but root. Only a new pty helps. */
    if (!clean(pty) && errno == EBUSY && stream_is_hung_up(pty->master)) {
        struct problem problem;
        fdstore_forget(pty->path);
        if (!take_master(pty, &problem))
            log_error("%s", problem.text);
    }
    watch(pty);
}

void pty_sweep(enum pty_sweep how)
{
    for (struct pty *pty = LIST_FIRST(&ptys), *next; pty; pty = next) {
        next = LIST_NEXT(pty, all);
        if (pty->handlers)
            continue;
        if (how == PTY_SWEEP_FOR_GOOD || !pty->stored) {
            fdstore_forget(pty->path);
            unlink(pty->path);
        }
        destroy(pty);
    }
}
