/* Orders from a modem's owner to its driver, and the driver's news on their way back. */
#include "driver/modem_internal.h"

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

void modem_finish(struct modem *modem, enum modem_result result)
{
    modem->orders.has_packet = false;
    modem->events->finished(modem->owner, result);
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
    modem_finish(modem, MODEM_SENT);
}
