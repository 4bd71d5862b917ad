/* Stands in for base/serial.c: a USB adapter between a host and a module in this process. */
#include "transports.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/serial.h"
#include "sim/bench.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    INPUT_CAPACITY = 4096,
};

/* Fewer pieces than from a real adapter, since no driver acts on part of a line. */
static const double longest_batch_s = 0.1;

struct serial {
    struct module *module;
    struct host_reaction *reaction;
    bool is_open;
    bool is_hung_up;
    uint32_t baud;
    const struct stream_handlers *handlers;
    void *owner;
    struct timer wake;
    size_t length;
    uint8_t input[INPUT_CAPACITY];
};

static void on_wake(void *owner)
{
    struct serial *serial = owner;
    uint8_t bytes[INPUT_CAPACITY];
    const size_t length = serial->length;
    serial->length = 0;
    if (serial->is_hung_up)
        serial->handlers->ended(serial->owner, EIO);
    else
        serial->handlers->input(serial->owner, memcpy(bytes, serial->input, length), length);
}

/* ---- The module's side ---- */

static bool plug(void *state, struct problem *problem)
{
    (void)state, (void)problem;
    return true;
}

static void unplug(void *state)
{
    struct serial *serial = state;
    serial->is_hung_up = true;
    if (serial->handlers)
        timer_start(&serial->wake, 0);
}

static uint32_t host_baud(void *state)
{
    const struct serial *serial = state;
    return serial->baud;
}

static void deliver(void *state, const uint8_t *bytes, size_t length)
{
    struct serial *serial = state;
    const size_t room = sizeof serial->input - serial->length;
    if (!serial->handlers || serial->is_hung_up)
        return;
    if (serial->length == 0)
        timer_start(&serial->wake, host_reaction_s(serial->reaction));
    length = length < room ? length : room;
    memcpy(serial->input + serial->length, bytes, length);
    serial->length += length;
}

static const struct serial_adapter adapter = {plug, unplug, host_baud, deliver, .destroy = free};

void virtual_serial_attach(struct module *module, struct host_reaction *reaction)
{
    struct serial *serial = allocate(sizeof *serial);
    serial->module = module;
    serial->reaction = reaction;
    timer_init(&serial->wake, on_wake, serial);
    module->adapter = &adapter;
    module->adapter_state = serial;
    module->to_host.longest_batch_s = longest_batch_s;
}

/* ---- The host's side ---- */

struct serial *serial_open(const char *path, enum serial_failure *failure, struct problem *problem)
{
    struct module *module = bench_find(path + strlen(VIRTUAL_DEVICES), problem);
    struct serial *serial = module && module_is_plugged(module) ? module->adapter_state : NULL;
    if (!serial || serial->is_open) {
        *failure = serial ? SERIAL_BUSY : SERIAL_ABSENT;
        problem_set(problem, "%s is %s.", path, serial ? "busy" : "absent");
        return NULL;
    }
    serial->is_open = true;
    serial->is_hung_up = false;
    schedule_catch_up();
    module_host_opened(module);
    return serial;
}

void serial_close(struct serial *serial)
{
    timer_stop(&serial->wake);
    serial->is_open = false;
    serial->handlers = NULL;
    serial->length = 0;
}

void serial_follow(struct serial *serial, const struct stream_handlers *handlers, void *owner)
{
    serial->handlers = handlers;
    serial->owner = owner;
}

void serial_write(struct serial *serial, const void *bytes, size_t length)
{
    schedule_catch_up();
    if (!serial->is_hung_up && length <= wire_room(&serial->module->from_host))
        module_host_wrote(serial->module, bytes, length, serial->baud);
}

bool serial_set_baud(struct serial *serial, uint32_t baud)
{
    serial->baud = baud;
    serial->length = 0;
    return true;
}
