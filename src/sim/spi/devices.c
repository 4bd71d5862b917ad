#include "sim/spi/devices.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "sim/schedule.h"
#include "sim/spi/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    FASTEST_RATE_HZ = 125000000, /* what a Pi uses unless it is told */
};

static const double shortest_sleep_s = 50e-6; /* waking up takes about as long */

enum kind {
    KIND_NEW,
    KIND_SPIDEV,
    KIND_HEADER,
    KIND_OTHER_GPIO,
    KIND_LINES,
};

/* One that the program holds. */
struct descriptor {
    struct devices *devices;
    ev_io connection;
    enum kind kind;
    uint32_t number; /* in the device's name */
    struct call call;
    struct transfer transfer;
    struct alarm transfer_end;
    struct line_group lines;
    LIST_ENTRY(descriptor) others;
};

static void release(struct descriptor *self)
{
    header_release(&self->devices->header, &self->lines);
    if (self->lines.edges_fd >= 0)
        close(self->lines.edges_fd);
    alarm_cancel(&self->transfer_end);
    ev_io_stop(EV_DEFAULT, &self->connection);
    close(self->connection.fd);
    LIST_REMOVE(self, others);
    free(self);
}

static void answer(struct descriptor *self, int error)
{
    self->call.error = error;
    send(self->connection.fd, &self->call, call_size(&self->call), MSG_NOSIGNAL);
}

static void end_transfer(void *owner)
{
    struct descriptor *self = owner;
    self->devices->transfer(self->devices->header.owner, &self->transfer);
    answer(self, 0);
}

static void start_transfer(struct descriptor *self)
{
    struct transfer *transfer = &self->transfer;
    transfer->chip_enable = self->number;
    transfer->rate_hz = self->call.number ? self->call.number : FASTEST_RATE_HZ;
    transfer->started_s = schedule_now_s();
    transfer->bytes = self->call.bytes;
    transfer->length = self->call.length;
    alarm_set_after(&self->transfer_end, 8.0 * (double)transfer->length / transfer->rate_hz);
    while (self->transfer_end.set && self->transfer_end.due_s < schedule_now_s() + shortest_sleep_s)
        schedule_catch_up();
}

static int open_as(struct descriptor *self, enum kind kind)
{
    self->kind = kind;
    self->number = self->call.number;
    return self->devices->are_forbidden ? EACCES : 0;
}

static int call_new(struct descriptor *self, void *argument)
{
    switch (self->call.request) {
    case CALL_OPEN_SPIDEV:
        return open_as(self, KIND_SPIDEV);
    case CALL_OPEN_HEADER:
        return open_as(self, KIND_HEADER);
    case CALL_OPEN_OTHER_GPIO:
        return open_as(self, KIND_OTHER_GPIO);
    case GPIO_V2_GET_LINE_IOCTL:
        self->kind = KIND_LINES;
        fcntl(self->lines.edges_fd, F_SETFL, O_NONBLOCK);
        return header_request(&self->devices->header, &self->lines, argument);
    default:
        return ENOTTY;
    }
}

static int call_spidev(struct descriptor *self, const uint8_t *argument)
{
    if (self->call.request != SPI_IOC_WR_MODE)
        return ENOTTY;
    self->transfer.mode = *argument;
    return 0;
}

static int describe_chip(const struct descriptor *self, struct gpiochip_info *info)
{
    const bool is_header = self->kind == KIND_HEADER;
    text_format(info->name, sizeof info->name, "gpiochip%u", self->number);
    text_copy(info->label, sizeof info->label, is_header ? "pinctrl-rp1" : "gpio-brcmstb");
    info->lines = is_header ? HEADER_LINES : 0;
    return 0;
}

static int call_gpio_chip(const struct descriptor *self, void *argument)
{
    if (self->call.request == GPIO_GET_CHIPINFO_IOCTL)
        return describe_chip(self, argument);
    if (self->call.request == GPIO_V2_GET_LINEINFO_IOCTL && self->kind == KIND_HEADER)
        return header_describe_line(&self->devices->header, argument);
    return EINVAL;
}

static int call_lines(const struct descriptor *self, void *argument)
{
    if (self->call.request == GPIO_V2_LINE_GET_VALUES_IOCTL)
        return header_get(&self->devices->header, &self->lines, argument);
    if (self->call.request == GPIO_V2_LINE_SET_VALUES_IOCTL)
        return header_set(&self->devices->header, &self->lines, argument);
    return EINVAL;
}

static void obey(struct descriptor *self)
{
    void *argument = self->call.bytes;
    if (self->kind == KIND_NEW)
        answer(self, call_new(self, argument));
    else if (self->kind == KIND_LINES)
        answer(self, call_lines(self, argument));
    else if (self->kind != KIND_SPIDEV)
        answer(self, call_gpio_chip(self, argument));
    else if (self->call.request == CALL_TRANSFER)
        start_transfer(self);
    else
        answer(self, call_spidev(self, argument));
}

/* A request for lines brings the pipe for their edges. */
static bool receive_call(struct descriptor *self)
{
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(int))];
    struct msghdr message = {
        .msg_iov = &(struct iovec){&self->call, sizeof self->call},
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = self->lines.edges_fd < 0 ? sizeof control : 0,
    };
    const ssize_t length = recvmsg(self->connection.fd, &message, MSG_CMSG_CLOEXEC);
    const struct cmsghdr *passed = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;
    if (passed)
        memcpy(&self->lines.edges_fd, CMSG_DATA(passed), sizeof(int));
    return length == (ssize_t)call_size(&self->call);
}

static bool has_hung_up(const struct descriptor *self)
{
    return recv(self->connection.fd, &(uint8_t){0}, 1, MSG_PEEK) == 0;
}

/* A close comes on another connection than the next request, and must still come first. */
static void release_closed(const struct descriptor *caller)
{
    struct descriptor *next = LIST_FIRST(&caller->devices->descriptors);
    for (struct descriptor *other = NULL; (other = next);) {
        next = LIST_NEXT(other, others);
        if (other != caller && has_hung_up(other))
            release(other);
    }
}

static void on_call(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct descriptor *self = watcher->data;
    schedule_catch_up();
    if (self->kind == KIND_NEW)
        release_closed(self);
    if (receive_call(self))
        obey(self);
    else
        release(self);
}

static void on_accepted(void *owner, int fd, const char *peer)
{
    (void)peer;
    struct descriptor *self = allocate(sizeof *self);
    self->devices = owner;
    self->lines.edges_fd = -1;
    self->transfer_end = (struct alarm){.ring = end_transfer, .owner = self};
    ev_io_init(&self->connection, on_call, fd, EV_READ);
    self->connection.data = self;
    ev_io_start(EV_DEFAULT, &self->connection);
    LIST_INSERT_HEAD(&self->devices->descriptors, self, others);
}

static void on_exhausted(void *owner)
{
    (void)owner;
}

bool devices_open(struct devices *devices, const char *path, struct problem *problem)
{
    static const struct listener_handlers handlers = {on_accepted, on_exhausted};
    struct problem unused;
    devices->listener = listener_open_unix(path, &handlers, devices, &unused);
    return devices->listener ||
           problem_set(problem, "cannot make the socket %s. Choose another name or --directory.",
                       path);
}

void devices_close(struct devices *devices)
{
    for (struct descriptor *next = LIST_FIRST(&devices->descriptors), *each; (each = next);) {
        next = LIST_NEXT(each, others);
        release(each);
    }
    listener_close(devices->listener);
    devices->listener = NULL;
}
