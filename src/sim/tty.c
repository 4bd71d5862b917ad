#include "sim/tty.h"

#include "base/baud.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/text.h"
#include "sim/events.h"

#include <errno.h>
#include <ev.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

struct tty {
    struct module *module;
    char link[PATH_SIZE];
    char device[32];
    int master; /* -1 while unplugged */
    int slave;  /* held, so that the master does not hang up between hosts */
    ev_io input;
    ev_io visits;
};

static void close_if_open(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static uint32_t host_baud(void *state)
{
    const struct tty *tty = state;
    return baud_get(tty->master);
}

static void on_input(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct tty *tty = watcher->data;
    const struct wire *wire = &tty->module->from_host;
    uint8_t bytes[WIRE_CAPACITY];
    schedule_catch_up();
    const ssize_t length = read(tty->master, bytes, wire_room(wire));
    const uint32_t baud = host_baud(tty);
    if (length > 0 && baud > 0)
        module_host_wrote(tty->module, bytes, (size_t)length, baud);
    if (wire_room(wire) == 0)
        ev_io_stop(loop, watcher);
}

/* A real port keeps neither unread bytes nor an exclusive claim from one host to the next. */
static void on_visit(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    const struct tty *tty = watcher->data;
    struct inotify_event visit;
    schedule_catch_up();
    while (read(watcher->fd, &visit, sizeof visit) == sizeof visit) {
        if (visit.mask & IN_OPEN) {
            tcflush(tty->slave, TCIFLUSH);
            module_host_opened(tty->module);
        } else if (visit.mask & IN_CLOSE) {
            ioctl(tty->slave, TIOCNXCL);
            event("closed", tty->module->name, NULL);
        }
    }
}

static bool open_pty(struct tty *tty)
{
    tty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    /* Until here the old slave kept its name from being given out again. */
    close_if_open(&tty->slave);
    if (tty->master < 0 || grantpt(tty->master) != 0 || unlockpt(tty->master) != 0 ||
        ptsname_r(tty->master, tty->device, sizeof tty->device) != 0)
        return false;

    struct termios settings;
    tty->slave = open(tty->device, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (tty->slave < 0 || tcgetattr(tty->slave, &settings) != 0)
        return false;
    cfmakeraw(&settings);
    cfsetspeed(&settings, B9600);
    return tcsetattr(tty->slave, TCSANOW, &settings) == 0;
}

static bool watch(struct tty *tty)
{
    const int visits = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    ev_io_set(&tty->input, tty->master, EV_READ);
    ev_io_set(&tty->visits, visits, EV_READ);
    if (visits < 0 || inotify_add_watch(visits, tty->device, IN_OPEN | IN_CLOSE) < 0)
        return false;
    ev_io_start(EV_DEFAULT, &tty->input);
    ev_io_start(EV_DEFAULT, &tty->visits);
    return true;
}

static bool link_starts_with(const char *link, const char *prefix)
{
    char target[PATH_SIZE] = "";
    return readlink(link, target, sizeof target - 1) > 0 &&
           strncmp(target, prefix, strlen(prefix)) == 0;
}

/* Replaces what a killed simulator left behind, and nothing else. */
static bool make_link(const struct tty *tty)
{
    if (link_starts_with(tty->link, "/dev/pts/"))
        unlink(tty->link);
    return make_parent_folders(tty->link) && symlink(tty->device, tty->link) == 0;
}

static void unplug(void *state)
{
    struct tty *tty = state;
    if (tty->master >= 0 && link_starts_with(tty->link, tty->device))
        unlink(tty->link);
    ev_io_stop(EV_DEFAULT, &tty->input);
    ev_io_stop(EV_DEFAULT, &tty->visits);
    close_if_open(&tty->master);
    close_if_open(&tty->visits.fd);
}

static bool plug(void *state, struct problem *problem)
{
    struct tty *tty = state;
    if (!open_pty(tty) || !watch(tty))
        problem_set(problem, "cannot make a pty for %s: %s", tty->link, strerror(errno));
    else if (!make_link(tty))
        problem_set(problem, "cannot make the link %s: %s. Choose another name or --directory.",
                    tty->link, strerror(errno));
    else
        return true;
    unplug(tty);
    return false;
}

static void deliver(void *state, const uint8_t *bytes, size_t length)
{
    const struct tty *tty = state;
    const ssize_t written = write(tty->master, bytes, length);
    (void)written;
}

static void resume(void *state)
{
    struct tty *tty = state;
    if (tty->master >= 0)
        ev_io_start(EV_DEFAULT, &tty->input);
}

static void destroy(void *state)
{
    struct tty *tty = state;
    close_if_open(&tty->slave);
    free(tty);
}

bool tty_attach(struct module *module, const char *link, struct problem *problem)
{
    static const struct serial_adapter adapter = {plug,    unplug, host_baud,
                                                  deliver, resume, destroy};
    struct tty *tty = allocate(sizeof *tty);
    *tty = (struct tty){module, .master = -1, .slave = -1};
    text_copy(tty->link, sizeof tty->link, link);
    ev_io_init(&tty->input, on_input, -1, EV_READ);
    ev_io_init(&tty->visits, on_visit, -1, EV_READ);
    ev_set_priority(&tty->visits, 1);
    tty->input.data = tty->visits.data = tty;
    module->adapter = &adapter;
    module->adapter_state = tty;
    return plug(tty, problem);
}
