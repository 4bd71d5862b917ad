#include "cli/selftest/module.h"

#include "base/clock.h"
#include "cli/selftest/transcript.h"
#include "cli/selftest/wait.h"

#include <assert.h>
#include <loratnc/hex.h>
#include <string.h>

enum {
    PATIENCE_S = 30, /* drivers give up long before */
    RARE_PROBE_S = 60,
};

static void note_packet(const struct tested_module *module, const char *verb,
                        const struct packet *packet)
{
    char hex[2 * sizeof packet->bytes + 1];
    ltnc_hex_encode(packet->bytes, packet->length, hex, sizeof hex);
    transcript_note(module->radio->name, "%s \"%s\"", verb, hex);
}

static void settle(struct tested_module *module)
{
    module->has_settled = true;
    module->settled_s = clock_now_s();
}

static void on_state_changed(void *owner)
{
    struct tested_module *module = owner;
    const struct modem_status *status = modem_status(module->modem);
    if (status->up) {
        transcript_note(module->radio->name, "up baud=%u max_payload=%zu", status->baud,
                        status->max_payload);
    } else {
        transcript_note(module->radio->name, "down");
        module->failure = status->problem;
    }
    settle(module);
}

static void on_received(void *owner, const struct packet *packet,
                        const struct signal_report *signal)
{
    struct tested_module *module = owner;
    note_packet(module, "heard", packet);
    if (packet->length == module->awaited.length &&
        memcmp(packet->bytes, module->awaited.bytes, packet->length) == 0) {
        module->has_heard = true;
        module->signal = *signal;
    }
}

static void on_damaged(void *owner)
{
    struct tested_module *module = owner;
    transcript_note(module->radio->name, "damaged");
    module->damaged++;
}

/* The order to listen is no news to the driver, but brings word of when it does. */
static void on_finished(void *owner, enum modem_result result)
{
    struct tested_module *module = owner;
    transcript_note(module->radio->name, "%s", result == MODEM_SENT ? "sent" : "unsent");
    module->result = result;
    module->finished_s = clock_now_s();
    modem_listen(module->modem, &module->rf, true);
}

static void on_tuned(void *owner, bool accepted)
{
    struct tested_module *module = owner;
    if (accepted) {
        settle(module);
        return;
    }
    transcript_note(module->radio->name, "refused");
    module->was_refused = true;
    modem_listen(module->modem, &module->rf, true);
}

static void on_noise_floor(void *owner, double rssi_dbm)
{
    (void)owner, (void)rssi_dbm;
}

static void order_listen(struct tested_module *module, const struct ltnc_lora *rf)
{
    transcript_note(module->radio->name,
                    "listen hz=%u bw=%u sf=%u preambles=%u,%u sync=%u dbm=%d crc=%d iq=%d ldro=%d "
                    "probe_ms=%.0f",
                    rf->frequency_hz, rf->bandwidth_hz, rf->spreading_factor,
                    rf->tx_preamble_symbols, rf->rx_preamble_symbols, rf->sync_word, rf->power_dbm,
                    rf->crc, rf->invert_iq, ltnc_lora_uses_ldro(rf),
                    module->radio->modem.probe_interval_s * 1000);
    module->has_settled = module->was_refused = false;
    modem_listen(module->modem, rf, true);
}

static bool wait_until_settled(struct tested_module *module, double timeout_s)
{
    const struct modem_status *status = modem_status(module->modem);
    if (!wait_for(&module->has_settled, timeout_s))
        return problem_set(&module->failure, "the driver did not finish in %.0f s.", timeout_s);
    const bool had_outage = status->outages > module->outages_seen;
    module->outages_seen = status->outages;
    return status->up && !had_outage;
}

bool module_start(struct tested_module *module)
{
    static const struct modem_events events = {
        on_state_changed, on_received, on_damaged, on_finished, on_tuned, on_noise_floor, NULL};
    struct radio_settings *radio = module->radio;
    assert(!module->modem);
    transcript_note(radio->name, "start %s baud=%u", radio->driver->name, radio->modem.baud);
    radio->modem.probe_interval_s = RARE_PROBE_S;
    module->outages_seen = 0;
    module->rf = radio->rf;
    module->modem = modem_open(radio->name, radio->driver, &radio->modem, radio->driver_settings,
                               &events, module);
    order_listen(module, &module->rf);
    return wait_until_settled(module, PATIENCE_S);
}

bool module_tune(struct tested_module *module, const struct ltnc_lora *rf)
{
    order_listen(module, rf);
    if (!wait_until_settled(module, PATIENCE_S))
        return false;
    if (module->was_refused)
        return problem_set(&module->failure, "the module refused these settings.");
    module->rf = *rf;
    return true;
}

bool module_probe_every(struct tested_module *module, double seconds)
{
    module->radio->modem.probe_interval_s = seconds > 0 ? seconds : RARE_PROBE_S;
    return module_tune(module, &module->rf);
}

void module_begin_send(struct tested_module *module, const struct packet *packet)
{
    assert(module->may_transmit);
    module->result = MODEM_NOT_TRIED;
    module->ordered_s = clock_now_s();
    module->has_settled = !modem_status(module->modem)->up;
    if (module->has_settled)
        return;
    note_packet(module, "send", packet);
    modem_send(module->modem, &module->rf, packet);
}

bool module_end_send(struct tested_module *module)
{
    const double airtime_s = (double)ltnc_airtime_us(&module->rf, LTNC_LORA_MAX_PAYLOAD) / 1e6;
    return wait_until_settled(module, PATIENCE_S + airtime_s) && module->result == MODEM_SENT;
}

bool module_send(struct tested_module *module, const struct packet *packet)
{
    module_begin_send(module, packet);
    return module_end_send(module);
}

void module_await(struct tested_module *module, const struct packet *packet)
{
    module->awaited = *packet;
    module->has_heard = false;
}

void module_stop(struct tested_module *module)
{
    if (!module->modem)
        return;
    modem_close(module->modem);
    module->modem = NULL;
    transcript_note(module->radio->name, "stop");
}
