#include "driver/serial_transport.h"

#include "base/log.h"
#include "base/serial.h"
#include "base/text.h"
#include "driver/baud_search.h"
#include "driver/trace.h"

struct serial_line {
    const struct transport_user *user;
    struct serial *serial;
    struct baud_search bauds;
    uint32_t baud;
    struct trace trace;
};

#define MODEM(member) KEY_FIELD(struct modem_settings, member)

static const struct key keys[] = {
    {"device", KEY_PATH, MODEM(device), .required = true},
    {"baud", KEY_INTEGER, MODEM(baud), .min = 1200, .max = 921600, .takes_auto = true},
    {0},
};

static bool read_keys(const config_setting_t *group, const struct driver_type *driver,
                      struct modem_settings *settings, struct problem *problem)
{
    (void)driver;
    keys_set_fallbacks(keys, settings);
    return keys_read(group, keys, settings, problem);
}

uint32_t serial_line_baud(const struct serial_line *line)
{
    return line->baud;
}

void serial_line_write(struct serial_line *line, const void *bytes, size_t length)
{
    /* A write that fails needs no handling of its own: the driver's timeout follows. */
    serial_write(line->serial, bytes, length);
    trace_output(&line->trace, bytes, length);
}

bool serial_line_set_baud(struct serial_line *line, uint32_t baud)
{
    trace_flush(&line->trace);
    if (!serial_set_baud(line->serial, baud)) {
        serial_set_baud(line->serial, line->baud);
        return false;
    }
    log_debug("%s: %u baud", line->user->name, baud);
    line->baud = baud;
    return true;
}

bool serial_line_try_next_baud(struct serial_line *line)
{
    uint32_t baud = 0;
    do
        baud = baud_search_next(&line->bauds);
    while (baud != 0 && !serial_line_set_baud(line, baud));
    return baud != 0;
}

static size_t on_input(void *owner, const uint8_t *bytes, size_t length)
{
    struct serial_line *line = owner;
    const bool is_traced = log_shows(LEVEL_DEBUG);
    for (size_t i = 0; i < length; i++) {
        if (is_traced)
            trace_input(&line->trace, bytes[i]);
        line->user->input(line->user->owner, bytes[i]);
    }
    return length;
}

static void on_ended(void *owner, int error)
{
    (void)error;
    const struct serial_line *line = owner;
    line->user->unplugged(line->user->owner);
}

static void init_line(void *state, const struct transport_user *user)
{
    struct serial_line *line = state;
    line->user = user;
    line->trace.name = user->name;
    baud_search_init(&line->bauds, user->settings, user->driver->bauds);
    line->baud = line->bauds.rates[0];
}

static void close_line(void *state)
{
    struct serial_line *line = state;
    trace_flush(&line->trace);
    serial_close(line->serial);
}

static bool open_line(void *state, enum outage_cause *cause, struct problem *problem)
{
    static const struct stream_handlers handlers = {.input = on_input, .ended = on_ended};
    static const enum outage_cause causes[] = {
        [SERIAL_ABSENT] = OUTAGE_ABSENT,
        [SERIAL_BUSY] = OUTAGE_BUSY,
        [SERIAL_FORBIDDEN] = OUTAGE_FORBIDDEN,
        [SERIAL_UNUSABLE] = OUTAGE_UNUSABLE,
    };
    struct serial_line *line = state;
    const char *device = line->user->settings->device;
    enum serial_failure failure = SERIAL_UNUSABLE;
    line->serial = serial_open(device, &failure, problem);
    *cause = causes[failure];
    if (!line->serial)
        return false;
    serial_follow(line->serial, &handlers, line);
    baud_search_rewind(&line->bauds);
    if (serial_line_try_next_baud(line))
        return true;
    close_line(line);
    return problem_set(problem, "%s takes none of the modem's baud rates. Try another adapter.",
                       device);
}

static void confirm(void *state, char *text, size_t size)
{
    struct serial_line *line = state;
    baud_search_remember(&line->bauds, line->baud);
    text_format(text, size, "at %u baud", line->baud);
}

const struct transport_type serial_transport = {
    .keys = keys,
    .damage = "dropped a packet that was damaged on the serial line. If that happens often, check "
              "the cable, and that no other program reads the port.",
    .state_size = sizeof(struct serial_line),
    .read = read_keys,
    .init = init_line,
    .open = open_line,
    .close = close_line,
    .confirm = confirm,
};
