#include "base/bus.h"

#include <errno.h>
#include <poll.h>

/* One message a turn, so that a busy bus cannot crowd out the radios. */
static void process(void *owner)
{
    struct bus *bus = owner;
    const int result = libsystemd.sd_bus_process(bus->connection, NULL);
    if (result < 0) {
        bus_close(bus);
        bus->lost(bus->owner, result);
    }
}

static void on_socket(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    process(watcher->data);
}

/* Any call on the connection may change what it waits for, so ask it last thing. */
static void on_before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)events;
    struct bus *bus = watcher->data;
    const int wanted = libsystemd.sd_bus_get_events(bus->connection);
    ev_io_stop(loop, &bus->socket);
    if (wanted < 0) {
        timer_start(&bus->deadline, 0);
        return;
    }
    ev_io_modify(&bus->socket, (wanted & POLLIN ? EV_READ : 0) | (wanted & POLLOUT ? EV_WRITE : 0));
    ev_io_start(loop, &bus->socket);

    uint64_t deadline_us = 0;
    if (libsystemd.sd_bus_get_timeout(bus->connection, &deadline_us) >= 0 &&
        deadline_us == UINT64_MAX)
        timer_stop(&bus->deadline);
    else
        timer_start(&bus->deadline, (double)deadline_us / 1e6 - clock_now_s());
}

int bus_open(struct bus *bus, void (*lost)(void *owner, int error), void *owner)
{
    struct problem missing;
    *bus = (struct bus){.lost = lost, .owner = owner};
    if (!systemd_load(&missing))
        return -ELIBACC;
    const int result = libsystemd.sd_bus_open_system(&bus->connection);
    if (result < 0)
        return result;
    timer_init(&bus->deadline, process, bus);
    ev_io_init(&bus->socket, on_socket, libsystemd.sd_bus_get_fd(bus->connection), EV_READ);
    ev_prepare_init(&bus->before_sleep, on_before_sleep);
    bus->socket.data = bus->before_sleep.data = bus;
    ev_prepare_start(EV_DEFAULT, &bus->before_sleep);
    return 0;
}

void bus_close(struct bus *bus)
{
    if (!bus->connection)
        return;
    timer_stop(&bus->deadline);
    ev_io_stop(EV_DEFAULT, &bus->socket);
    ev_prepare_stop(EV_DEFAULT, &bus->before_sleep);
    bus->connection = libsystemd.sd_bus_close_unref(bus->connection);
}
