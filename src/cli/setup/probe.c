#include "cli/setup/probe.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/serial.h"
#include "cli/setup/prompt.h"
#include "driver/transport.h"

enum {
    PROBE_TIMEOUT_S = 30, /* drivers give up long before */
};

void probe_draft_of(const struct draft *draft, struct draft *bare)
{
    const struct key *transport_keys = transport_of(draft_driver(draft))->keys;
    struct problem cannot_happen;
    *bare = (struct draft){0};
    if (draft_get(draft, "driver"))
        draft_set(bare, "driver", draft_get(draft, "driver"), &cannot_happen);
    for (const struct key *key = transport_keys; key->name; key++)
        if (draft_get(draft, key->name))
            draft_set(bare, key->name, draft_get(draft, key->name), &cannot_happen);
    draft_set(bare, "frequency", TRIAL_FREQUENCY, &cannot_happen);
    draft_set(bare, "power", "10", &cannot_happen); /* some boards refuse the default */
}

static void stop_waiting(void *owner)
{
    (void)owner;
    ev_break(EV_DEFAULT, EVBREAK_ONE);
}

static void ignore_packet(void *owner, const struct packet *packet,
                          const struct signal_report *signal)
{
    (void)owner, (void)packet, (void)signal;
}

static void ignore_damage(void *owner)
{
    (void)owner;
}

static void ignore_tuning(void *owner, bool accepted)
{
    (void)owner, (void)accepted;
}

static void ignore_noise(void *owner, double rssi_dbm)
{
    (void)owner, (void)rssi_dbm;
}

/* Runs the modem until it is up, or down for the first time. */
static struct modem_status first_verdict(struct radio_settings *radio)
{
    static const struct modem_events events = {.state_changed = stop_waiting,
                                               .received = ignore_packet,
                                               .damaged = ignore_damage,
                                               .tuned = ignore_tuning,
                                               .noise_floor = ignore_noise};
    radio->modem.baud_file[0] = '\0'; /* that file is the daemon's, whose user may not be ours */
    log_set_level(LEVEL_ERROR);
    struct modem *modem = modem_open(radio->name, radio->driver, &radio->modem,
                                     radio->driver_settings, &events, NULL);
    modem_listen(modem, &radio->rf, false);

    struct timer deadline;
    timer_init(&deadline, stop_waiting, NULL);
    timer_start(&deadline, PROBE_TIMEOUT_S);
    ev_run(EV_DEFAULT, 0);
    timer_stop(&deadline);

    const struct modem_status status = *modem_status(modem);
    modem_close(modem);
    return status;
}

static bool probe_one(const struct draft *bare, struct finding *finding, struct problem *problem)
{
    struct configuration *configuration = draft_load(bare, problem);
    if (!configuration)
        return false;
    finding->driver = configuration->radios[0].driver;
    tell("  trying %s", finding->driver->name);
    finding->status = first_verdict(&configuration->radios[0]);
    configuration_free(configuration);
    return finding->status.up || problem_set(problem, "%s", finding->status.problem.text);
}

static bool can_open(const char *device, struct problem *problem)
{
    enum serial_failure failure = SERIAL_UNUSABLE;
    struct serial *serial = serial_open(device, &failure, problem);
    if (!serial)
        return false;
    serial_close(serial);
    return true;
}

bool probe_device(const struct draft *bare, struct finding *finding, struct problem *problem)
{
    const char *device = draft_get(bare, "device");
    tell("Looking for a module on %s ...", device ? device : "the SPI bus");
    if (!draft_is_on_spi(bare) && !can_open(device, problem))
        return false;
    if (probe_one(bare, finding, problem))
        return true;
    if (draft_get(bare, "driver"))
        return false;

    /* If the others fail too, the default driver's advice is the likeliest to help. */
    struct draft other = *bare;
    struct problem passed_over;
    for (const struct driver_type *const *driver = driver_types + 1; *driver; driver++)
        if (draft_set(&other, "driver", (*driver)->name, &passed_over) &&
            !draft_is_on_spi(&other) && probe_one(&other, finding, &passed_over))
            return true;
    return false;
}
