#include "driver/modem.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "driver/serial_transport.h"
#include "driver/spi/bus.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_BACKOFF_S = 4,
    STEADY_AFTER_S = 10,
};

enum line_state {
    LINE_CLOSED,
    LINE_OPEN,
    LINE_FAILED, /* closes once the driver has returned to the loop */
};

struct modem {
    const char *name;
    const struct driver_type *driver;
    const struct modem_settings *settings;
    const void *driver_settings;
    const struct modem_events *events;
    void *owner;

    const struct transport_type *transport;
    struct transport_user transport_user;
    void *transport_state;
    enum line_state line;
    struct timer timer;
    bool awaiting; /* the timer is the driver's timeout, not its probe */
    void *driver_state;
    void *driver_memory;

    struct modem_orders orders;
    enum modem_result result_if_failed;
    bool tuning;
    bool refusing;

    struct modem_status status;
    double up_since_s;
    double backoff_s;
    unsigned causes_logged; /* in this outage, a bit for each */
};

static const double first_backoff_s = 0.125;

static void log_outage(struct modem *modem, enum outage_cause cause)
{
    if (modem->causes_logged == 0) {
        modem->status.outages++;
        modem->status.down_since_s = clock_now_s();
    }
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

static void fail(struct modem *modem, enum outage_cause cause, const char *text)
{
    if (modem->line != LINE_OPEN)
        return;
    if (modem->status.up && clock_now_s() - modem->up_since_s > STEADY_AFTER_S)
        modem->backoff_s = 0;
    modem->line = LINE_FAILED;
    modem->status.up = false;
    problem_set(&modem->status.problem, "%s", text);
    log_outage(modem, cause);
    timer_start(&modem->timer, 0);
}

static void finish(struct modem *modem, enum modem_result result)
{
    modem->orders.has_packet = false;
    modem->events->finished(modem->owner, result);
}

static void on_input(void *owner, uint8_t byte)
{
    struct modem *modem = owner;
    if (modem->line == LINE_OPEN)
        modem->driver->input(modem->driver_state, byte);
}

static void on_interrupt(void *owner)
{
    struct modem *modem = owner;
    if (modem->line == LINE_OPEN)
        modem->driver->interrupt(modem->driver_state);
}

static void on_unplugged(void *owner)
{
    struct modem *modem = owner;
    struct problem cause;
    problem_set(&cause, "%s was unplugged. Waiting for it to come back.", modem->settings->device);
    fail(modem, OUTAGE_ABSENT, cause.text);
}

static void forget_limits(struct modem *modem)
{
    modem_limit_payload(modem, modem->driver->max_payload, NULL);
    modem_limit_power(modem, INT8_MAX);
}

static void note_baud(struct modem *modem)
{
    if (modem->transport == &serial_transport)
        modem->status.baud = serial_line_baud(modem->transport_state);
}

static void open_line(struct modem *modem)
{
    enum outage_cause cause = OUTAGE_UNUSABLE;
    if (!modem->transport->open(modem->transport_state, &cause, &modem->status.problem)) {
        log_outage(modem, cause);
        retry_later(modem);
        return;
    }
    modem->line = LINE_OPEN;
    memset(modem->driver_state, 0, modem->driver->state_size);
    forget_limits(modem);
    note_baud(modem);
    modem->driver->start(modem->driver_state, modem, modem->driver_settings);
}

static void close_line(struct modem *modem)
{
    if (modem->line == LINE_CLOSED)
        return;
    modem->line = LINE_CLOSED;
    if (modem->driver->stop)
        modem->driver->stop(modem->driver_state);
    modem->transport->close(modem->transport_state);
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
            finish(modem, modem->result_if_failed);
        retry_later(modem);
        break;
    }
}

struct modem *modem_open(const char *name, const struct driver_type *driver,
                         const struct modem_settings *settings, const void *driver_settings,
                         const struct modem_events *events, void *owner)
{
    const struct transport_type *transport = transport_of(driver);
    struct modem *modem = allocate(sizeof *modem);
    *modem = (struct modem){
        .name = name,
        .driver = driver,
        .settings = settings,
        .driver_settings = driver_settings,
        .events = events,
        .owner = owner,
        .transport = transport,
        .transport_user = {name, driver, settings, on_input, on_interrupt, on_unplugged, modem},
        .transport_state = allocate(transport->state_size),
        .driver_state = allocate(driver->state_size),
        .driver_memory = allocate(driver->memory_size),
        .status.spreading_factors = driver->spreading_factors,
    };
    problem_set(&modem->status.problem, "it is starting.");
    forget_limits(modem);
    transport->init(modem->transport_state, &modem->transport_user);
    note_baud(modem);
    timer_init(&modem->timer, on_timer, modem);
    timer_start(&modem->timer, 0);
    return modem;
}

void modem_close(struct modem *modem)
{
    timer_stop(&modem->timer);
    close_line(modem);
    free(modem->transport_state);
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

bool modem_has_rate(const struct modem *modem, const struct ltnc_lora *rf)
{
    return driver_has_rate(modem->driver, rf);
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

struct spi_bus *modem_spi_bus(struct modem *modem)
{
    assert(modem->transport == &spi_transport);
    return modem->transport_state;
}

static bool has_open_serial_line(const struct modem *modem)
{
    assert(modem->transport == &serial_transport);
    return modem->line == LINE_OPEN;
}

void modem_write(struct modem *modem, const void *bytes, size_t length)
{
    if (has_open_serial_line(modem))
        serial_line_write(modem->transport_state, bytes, length);
}

bool modem_set_baud(struct modem *modem, uint32_t baud)
{
    const bool set =
        has_open_serial_line(modem) && serial_line_set_baud(modem->transport_state, baud);
    note_baud(modem);
    return set;
}

bool modem_try_next_baud(struct modem *modem)
{
    const bool set =
        has_open_serial_line(modem) && serial_line_try_next_baud(modem->transport_state);
    note_baud(modem);
    return set;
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
    char rf[RF_TEXT_SIZE], reached[PATH_SIZE];
    if (modem->line != LINE_OPEN || status->up)
        return;
    status->up = true;
    status->problem = (struct problem){0};
    text_copy(status->firmware, sizeof status->firmware, firmware);
    modem->up_since_s = clock_now_s();
    modem->causes_logged = 0;
    modem->tuning = false;
    modem->transport->confirm(modem->transport_state, reached, sizeof reached);
    log_info("%s: up: %s%s%s %s, %s on %s", modem->name, modem->driver->name, *firmware ? " " : "",
             firmware, reached, modem->orders.listens ? "listening" : "sending only",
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
    fail(modem, OUTAGE_DRIVER, cause.text);
}

void modem_fail_reset(struct modem *modem)
{
    if (modem->line == LINE_OPEN && modem->result_if_failed == MODEM_FAILED)
        modem->result_if_failed = MODEM_RESET;
    modem_fail(
        modem,
        "the module has restarted. If that happens often, check its power supply and cable.");
}

static void advance(struct modem *modem)
{
    if (modem->line == LINE_OPEN && !modem->refusing)
        modem->driver->advance(modem->driver_state);
}

void modem_listen(struct modem *modem, const struct ltnc_lora *rf, bool listens)
{
    modem->orders.listen_rf = *rf;
    modem->orders.listens = listens;
    modem->tuning = true;
    advance(modem);
}

void modem_send(struct modem *modem, const struct ltnc_lora *rf, const struct packet *packet)
{
    modem->orders.has_packet = true;
    modem->orders.send_rf = *rf;
    modem->orders.packet = *packet;
    modem->result_if_failed = MODEM_NOT_TRIED;
    advance(modem);
}

const struct modem_orders *modem_orders(const struct modem *modem)
{
    return &modem->orders;
}

void modem_tuned(struct modem *modem)
{
    if (!modem->status.up || !modem->tuning)
        return;
    modem->tuning = false;
    modem->events->tuned(modem->owner, true);
}

bool modem_refused(struct modem *modem)
{
    if (!modem->status.up || !modem->tuning)
        return false;
    modem->tuning = false;
    modem->refusing = true;
    modem->events->tuned(modem->owner, false);
    modem->refusing = false;
    return modem->tuning;
}

void modem_received(struct modem *modem, const struct packet *packet,
                    const struct signal_report *signal)
{
    modem->events->received(modem->owner, packet, signal);
}

void modem_damaged(struct modem *modem)
{
    modem->events->damaged(modem->owner);
}

void modem_received_no_crc(struct modem *modem)
{
    if (modem->events->received_no_crc)
        modem->events->received_no_crc(modem->owner);
}

void modem_noise_floor(struct modem *modem, double rssi_dbm)
{
    modem->events->noise_floor(modem->owner, rssi_dbm);
}

void modem_sending(struct modem *modem)
{
    if (modem->line == LINE_OPEN)
        modem->result_if_failed = MODEM_FAILED;
}

void modem_sent(struct modem *modem)
{
    if (modem->line != LINE_OPEN || !modem->orders.has_packet)
        return;
    modem->backoff_s = 0;
    finish(modem, MODEM_SENT);
}
