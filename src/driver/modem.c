/* A modem's serial line: opened, paced, given up and opened again. */
#include "driver/modem_internal.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/serial.h"
#include "base/stream.h"
#include "base/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    OUTPUT_LIMIT = 4096,
    LONGEST_BACKOFF_S = 4,
    STEADY_AFTER_S = 10,
    CAUSE_DRIVER = SERIAL_UNUSABLE + 1, /* beside those of enum serial_failure */
};

static const double first_backoff_s = 0.125;

static void log_outage(struct modem *modem, unsigned cause)
{
    if (modem->causes_logged == 0)
        modem->status.outages++;
    if (!(modem->causes_logged & 1U << cause))
        log_warning("%s: %s: %s", modem->name, modem->causes_logged ? "still down" : "down",
                    modem->status.problem.text);
    modem->causes_logged |= 1U << cause;
}

static void retry_later(struct modem *modem)
{
    timer_start(&modem->timer, modem->backoff_s);
    modem->backoff_s = fmin(fmax(2 * modem->backoff_s, first_backoff_s), LONGEST_BACKOFF_S);
    modem->events->state_changed(modem->owner);
}

static void fail(struct modem *modem, unsigned cause, const char *text)
{
    if (modem->line != LINE_OPEN)
        return;
    if (modem->status.up && clock_now_s() - modem->up_since_s > STEADY_AFTER_S)
        modem->backoff_s = 0;
    modem->line = LINE_FAILED;
    modem->status.up = false;
    problem_set(&modem->status.problem, "%s", text);
    trace_flush(&modem->trace);
    log_outage(modem, cause);
    timer_start(&modem->timer, 0);
}

static size_t on_input(void *owner, const uint8_t *bytes, size_t length)
{
    struct modem *modem = owner;
    for (size_t i = 0; i < length && modem->line == LINE_OPEN; i++) {
        trace_input(&modem->trace, bytes[i]);
        modem->driver->input(modem->driver_state, bytes[i]);
    }
    return length;
}

static void on_ended(void *owner, int error)
{
    (void)error;
    struct modem *modem = owner;
    struct problem cause;
    problem_set(&cause, "%s was unplugged. Waiting for it to come back.", modem->settings->device);
    fail(modem, SERIAL_ABSENT, cause.text);
}

static void forget_limits(struct modem *modem)
{
    modem_limit_payload(modem, modem->driver->max_payload, NULL);
    modem_limit_power(modem, INT8_MAX);
}

static void open_line(struct modem *modem)
{
    static const struct stream_handlers handlers = {.input = on_input, .ended = on_ended};
    enum serial_failure failure = SERIAL_UNUSABLE;
    modem->serial = serial_open(modem->settings->device, &failure, &modem->status.problem);
    if (!modem->serial) {
        log_outage(modem, failure);
        retry_later(modem);
        return;
    }
    modem->stream = stream_open(serial_fd(modem->serial), OUTPUT_LIMIT, &handlers, modem);
    modem->line = LINE_OPEN;
    memset(modem->driver_state, 0, modem->driver->state_size);
    forget_limits(modem);
    baud_search_rewind(&modem->bauds);
    if (modem_try_next_baud(modem))
        modem->driver->start(modem->driver_state, modem, modem->driver_settings);
    else
        modem_fail(modem, "%s takes none of the modem's baud rates. Try another adapter.",
                   modem->settings->device);
}

static void close_line(struct modem *modem)
{
    if (modem->line == LINE_CLOSED)
        return;
    stream_close(modem->stream);
    serial_close(modem->serial);
    modem->line = LINE_CLOSED;
}

static void on_timer(void *owner)
{
    struct modem *modem = owner;
    switch (modem->line) {
    case LINE_CLOSED:
        open_line(modem);
        break;
    case LINE_OPEN:
        (modem->awaiting ? modem->driver->timeout : modem->driver->probe)(modem->driver_state);
        break;
    case LINE_FAILED:
        close_line(modem);
        if (modem->orders.has_packet)
            modem_finish(modem, modem->result_if_failed);
        retry_later(modem);
        break;
    }
}

struct modem *modem_open(const char *name, const struct driver_type *driver,
                         const struct modem_settings *settings, const void *driver_settings,
                         const struct modem_events *events, void *owner)
{
    struct modem *modem = allocate(sizeof *modem);
    *modem = (struct modem){
        .name = name,
        .driver = driver,
        .settings = settings,
        .driver_settings = driver_settings,
        .events = events,
        .owner = owner,
        .trace.name = name,
        .driver_state = allocate(driver->state_size),
        .driver_memory = allocate(driver->memory_size),
    };
    problem_set(&modem->status.problem, "it is starting.");
    forget_limits(modem);
    baud_search_init(&modem->bauds, settings, driver->bauds);
    modem->status.baud = modem->bauds.rates[0];
    timer_init(&modem->timer, on_timer, modem);
    timer_start(&modem->timer, 0);
    return modem;
}

void modem_close(struct modem *modem)
{
    timer_stop(&modem->timer);
    close_line(modem);
    free(modem->driver_state);
    free(modem->driver_memory);
    free(modem);
}

const struct modem_status *modem_status(const struct modem *modem)
{
    return &modem->status;
}

struct packet_timing modem_timing(const struct modem *modem, const struct ltnc_lora *rf,
                                  size_t length)
{
    return driver_timing(modem->driver, modem->status.baud, rf, length);
}

enum carrier modem_carrier(struct modem *modem)
{
    return modem->status.up && modem->driver->carrier ? modem->driver->carrier(modem->driver_state)
                                                      : CARRIER_UNKNOWN;
}

double modem_serial_time_s(const struct modem *modem, size_t count)
{
    return serial_time_s(count, modem->status.baud);
}

const char *modem_name(const struct modem *modem)
{
    return modem->name;
}

void modem_write(struct modem *modem, const void *bytes, size_t length)
{
    if (modem->line != LINE_OPEN)
        return;
    /* A write that fails needs no handling of its own: the driver's timeout follows. */
    stream_write(modem->stream, bytes, length);
    trace_output(&modem->trace, bytes, length);
}

bool modem_set_baud(struct modem *modem, uint32_t baud)
{
    if (modem->line != LINE_OPEN)
        return false;
    trace_flush(&modem->trace);
    stream_discard_output(modem->stream);
    if (!serial_set_baud(modem->serial, baud)) {
        serial_set_baud(modem->serial, modem->status.baud);
        return false;
    }
    log_debug("%s: %u baud", modem->name, baud);
    modem->status.baud = baud;
    return true;
}

bool modem_try_next_baud(struct modem *modem)
{
    uint32_t baud = 0;
    do
        baud = baud_search_next(&modem->bauds);
    while (baud != 0 && !modem_set_baud(modem, baud));
    return baud != 0;
}

void *modem_driver_memory(struct modem *modem)
{
    return modem->driver_memory;
}

static void wait_for(struct modem *modem, double seconds, bool awaiting)
{
    if (modem->line != LINE_OPEN)
        return;
    modem->awaiting = awaiting;
    timer_start(&modem->timer, seconds);
}

void modem_await(struct modem *modem, double seconds)
{
    wait_for(modem, seconds, true);
}

void modem_idle(struct modem *modem)
{
    wait_for(modem, modem->settings->probe_interval_s, false);
}

void modem_limit_payload(struct modem *modem, size_t max_payload, const char *remedy)
{
    modem->status.max_payload = max_payload;
    modem->status.payload_remedy = remedy;
}

void modem_limit_power(struct modem *modem, int8_t max_power_dbm)
{
    modem->status.max_power_dbm = max_power_dbm;
}

void modem_ready(struct modem *modem, const char *firmware)
{
    struct modem_status *status = &modem->status;
    char rf[RF_TEXT_SIZE];
    if (modem->line != LINE_OPEN || status->up)
        return;
    status->up = true;
    status->problem = (struct problem){0};
    text_copy(status->firmware, sizeof status->firmware, firmware);
    modem->up_since_s = clock_now_s();
    modem->causes_logged = 0;
    modem->tuning = false;
    baud_search_remember(&modem->bauds, status->baud);
    log_info("%s: up: %s%s%s at %u baud, %s on %s", modem->name, modem->driver->name,
             *firmware ? " " : "", firmware, status->baud,
             modem->orders.listens ? "listening" : "sending only",
             rf_format(&modem->orders.listen_rf, rf));
    modem->events->state_changed(modem->owner);
}

void modem_fail(struct modem *modem, const char *format, ...)
{
    struct problem cause;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    fail(modem, CAUSE_DRIVER, cause.text);
}

void modem_fail_reset(struct modem *modem)
{
    if (modem->line == LINE_OPEN && modem->result_if_failed == MODEM_FAILED)
        modem->result_if_failed = MODEM_RESET;
    modem_fail(
        modem,
        "the module has restarted. If that happens often, check its power supply and cable.");
}
