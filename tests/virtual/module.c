#include "module.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

/* The lengths of a Wio-E5's lines, without a packet's hex. */
enum {
    SEND_COMMAND_BYTES = 20,
    ECHO_BYTES = 19,
    DONE_BYTES = 16,
    LISTEN_COMMAND_BYTES = 17,
    LISTEN_REPLY_BYTES = 16,
    TUNE_COMMAND_BYTES = 52,
    TUNE_REPLY_BYTES = 96,
    REPORT_BYTES = 46,
    WIO_MAX_PAYLOAD = 253,
    SPI_HZ = 2000000,
};

static const double spi_command_s = 0.0002;
static const double spi_reaction_s = 0.002; /* what its driver allows for the host */

const struct virtual_modem virtual_wio_e5 = {VIRTUAL_WIO_E5, 230400, 0.0005};
const struct virtual_modem virtual_wio_e5_9600 = {VIRTUAL_WIO_E5, 9600, 0.0005};
const struct virtual_modem virtual_wio_e5_echo_first = {VIRTUAL_WIO_E5_ECHO_FIRST, 230400, 0.0005};
const struct virtual_modem virtual_spi = {VIRTUAL_SPI, 0, 0.0005};

struct module;
typedef void step(struct module *module);

/* A packet on its way to the host. */
struct report {
    struct module *module;
    struct packet packet;
    struct signal_report signal;
    struct timer arrival;
    LIST_ENTRY(report) others;
};

struct module {
    struct rack *rack;
    LIST_ENTRY(module) others;
    const struct modem_events *events;
    void *owner;
    struct modem_status status;
    struct antenna antenna;

    struct ltnc_lora listen_rf, send_rf;
    struct packet packet;
    bool listens, has_packet, owes_tuned;

    struct ltnc_lora rf; /* in force */
    step *next;          /* NULL while it rests */
    struct timer timer;
    double line_free_s; /* toward the host */
    double host_free_s;
    LIST_HEAD(, report) reports;
};

static struct rack *selected;

static bool is_spi(const struct module *module)
{
    const struct virtual_modem *modem = &module->rack->modem;
    return modem->kind == VIRTUAL_SPI || modem->kind == VIRTUAL_SPI_NO_CARRIER;
}

/* Of a line with that many bytes around a packet of that length. */
static double line_s(const struct module *module, size_t bytes, size_t length)
{
    return is_spi(module) ? spi_command_s + 8.0 * (double)length / SPI_HZ
                          : 10.0 * (double)(bytes + 2 * length) / module->rack->modem.baud;
}

/* Queues a line for the host. Returns how long until the host acts on it. */
static double tell_host(struct module *module, size_t bytes, size_t length)
{
    const double now_s = clock_now_s();
    module->line_free_s = fmax(module->line_free_s, now_s) + line_s(module, bytes, length);
    module->host_free_s =
        fmax(module->host_free_s + 1e-6,
             module->line_free_s + random_fraction() * module->rack->modem.reaction_s);
    return module->host_free_s - now_s;
}

static void after(struct module *module, double seconds, step *next)
{
    module->next = next;
    timer_start(&module->timer, seconds);
}

static void on_timer(void *owner)
{
    struct module *module = owner;
    module->next(module);
}

/* ---- Its orders, step by step ---- */

static step work;

static void tune(struct module *module)
{
    antenna_stop(&module->antenna);
    after(module, tell_host(module, TUNE_REPLY_BYTES, 0), work);
}

static void start_listening(struct module *module)
{
    antenna_listen(&module->antenna, &module->rf);
    after(module, tell_host(module, LISTEN_REPLY_BYTES, 0), work);
}

static void transmit(struct module *module)
{
    antenna_send(&module->antenna, &module->rf, &module->packet);
}

static void take_packet(struct module *module)
{
    const bool echoes_first = module->rack->modem.kind == VIRTUAL_WIO_E5_ECHO_FIRST;
    antenna_stop(&module->antenna);
    if (!is_spi(module))
        tell_host(module, ECHO_BYTES, module->packet.length);
    after(module, echoes_first ? module->line_free_s - clock_now_s() : 0, transmit);
}

static void finish(struct module *module)
{
    module->has_packet = false;
    module->events->finished(module->owner, MODEM_SENT);
    work(module);
}

static void on_sent(void *owner)
{
    after(owner, tell_host(owner, DONE_BYTES, 0), finish);
}

static void work(struct module *module)
{
    const struct ltnc_lora *rf = module->has_packet ? &module->send_rf : &module->listen_rf;
    module->next = NULL;
    if (!ltnc_lora_equal(rf, &module->rf)) {
        module->rf = *rf;
        after(module, line_s(module, TUNE_COMMAND_BYTES, 0), tune);
    } else if (module->has_packet) {
        after(module, line_s(module, SEND_COMMAND_BYTES, module->packet.length), take_packet);
    } else if (module->listens && !module->antenna.is_listening) {
        after(module, line_s(module, LISTEN_COMMAND_BYTES, 0), start_listening);
    } else {
        if (!module->listens)
            antenna_stop(&module->antenna);
        if (module->owes_tuned) {
            module->owes_tuned = false;
            module->events->tuned(module->owner, true);
        }
    }
}

static void advance(struct module *module)
{
    if (module->status.up && !module->next)
        work(module);
}

/* ---- Reception ---- */

static void on_report(void *owner)
{
    struct report *report = owner;
    LIST_REMOVE(report, others);
    report->module->events->received(report->module->owner, &report->packet, &report->signal);
    free(report);
}

static void on_received(void *owner, const struct packet *packet,
                        const struct signal_report *signal)
{
    struct module *module = owner;
    struct report *report = allocate(sizeof *report);
    *report = (struct report){module, *packet, .signal = *signal};
    LIST_INSERT_HEAD(&module->reports, report, others);
    timer_init(&report->arrival, on_report, report);
    timer_start(&report->arrival, tell_host(module, REPORT_BYTES, packet->length));
}

/* ---- Power ---- */

static void come_up(struct module *module)
{
    module->next = NULL;
    module->status.up = true;
    module->status.problem = (struct problem){0};
    module->owes_tuned = false;
    module->antenna.rf = module->rf = module->listen_rf;
    if (module->listens)
        antenna_listen(&module->antenna, &module->rf);
    module->events->state_changed(module->owner);
}

static void cut_power(struct module *module)
{
    antenna_stop(&module->antenna);
    timer_stop(&module->timer);
    for (struct report *report = LIST_FIRST(&module->reports), *next; report; report = next) {
        next = LIST_NEXT(report, others);
        timer_stop(&report->arrival);
        free(report);
    }
    LIST_INIT(&module->reports);
    module->status.up = false;
    problem_set(&module->status.problem, "it is unplugged.");
}

static void go_down(struct module *module)
{
    const bool had_packet = module->has_packet;
    cut_power(module);
    module->status.outages++;
    module->has_packet = false;
    if (had_packet)
        module->events->finished(module->owner, MODEM_FAILED);
    module->events->state_changed(module->owner);
}

void rack_select(struct rack *rack)
{
    selected = rack;
}

void rack_plug(struct rack *rack, bool is_plugged)
{
    struct module *module = NULL;
    if (rack->is_unplugged == !is_plugged)
        return;
    rack->is_unplugged = !is_plugged;
    LIST_FOREACH (module, &rack->modules, others) {
        if (is_plugged)
            after(module, 0, come_up);
        else
            go_down(module);
    }
}

/* ---- What the radio calls, by the linker's --wrap ---- */

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */
__typeof__(modem_open) __wrap_modem_open;
__typeof__(modem_close) __wrap_modem_close;
__typeof__(modem_status) __wrap_modem_status;
__typeof__(modem_listen) __wrap_modem_listen;
__typeof__(modem_send) __wrap_modem_send;
__typeof__(modem_timing) __wrap_modem_timing;
__typeof__(modem_carrier) __wrap_modem_carrier;

struct modem *__wrap_modem_open(const char *name, const struct driver_type *driver,
                                const struct modem_settings *settings, const void *driver_settings,
                                const struct modem_events *events, void *owner)
{
    (void)name, (void)settings, (void)driver_settings;
    struct module *module = allocate(sizeof *module);
    *module = (struct module){selected, .events = events, .owner = owner};
    module->status.baud = selected->modem.baud;
    module->status.max_power_dbm = INT8_MAX;
    if (driver->max_payload > 0)
        module->status.max_payload = is_spi(module) ? LTNC_LORA_MAX_PAYLOAD : WIO_MAX_PAYLOAD;
    module->antenna = (struct antenna){&selected->site, on_received, on_sent, .owner = module};
    antenna_attach(&module->antenna);
    LIST_INSERT_HEAD(&selected->modules, module, others);
    timer_init(&module->timer, on_timer, module);
    cut_power(module);
    if (!selected->is_unplugged)
        after(module, 0, come_up);
    return (struct modem *)module;
}

void __wrap_modem_close(struct modem *modem)
{
    struct module *module = (struct module *)modem;
    cut_power(module);
    antenna_detach(&module->antenna);
    LIST_REMOVE(module, others);
    free(module);
}

const struct modem_status *__wrap_modem_status(const struct modem *modem)
{
    return &((const struct module *)modem)->status;
}

void __wrap_modem_listen(struct modem *modem, const struct ltnc_lora *rf, bool listens)
{
    struct module *module = (struct module *)modem;
    module->listen_rf = *rf;
    module->listens = listens;
    module->owes_tuned = true;
    advance(module);
}

void __wrap_modem_send(struct modem *modem, const struct ltnc_lora *rf, const struct packet *packet)
{
    struct module *module = (struct module *)modem;
    assert(module->status.up && !module->has_packet);
    module->send_rf = *rf;
    module->packet = *packet;
    module->has_packet = true;
    advance(module);
}

/* A Wio-E5's is its real driver's estimate, so that the bench puts that to the test too. */
struct packet_timing __wrap_modem_timing(const struct modem *modem, const struct ltnc_lora *rf,
                                         size_t length)
{
    const struct module *module = (const struct module *)modem;
    if (!is_spi(module))
        return driver_timing(&wio_e5_driver, module->rack->modem.baud, rf, length);
    struct packet_timing timing = {length, .airtime_s = (double)ltnc_airtime_us(rf, length) / 1e6};
    timing.lead_s = timing.report_s = line_s(module, 0, length);
    timing.deaf_s = timing.retune_s = spi_reaction_s;
    timing.cycle_s = timing.lead_s + timing.airtime_s + spi_reaction_s;
    return timing;
}

enum carrier __wrap_modem_carrier(struct modem *modem)
{
    const struct module *module = (const struct module *)modem;
    if (module->rack->modem.kind != VIRTUAL_SPI || !module->status.up)
        return CARRIER_UNKNOWN;
    return antenna_senses_carrier(&module->antenna) ? CARRIER_BUSY : CARRIER_CLEAR;
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */
