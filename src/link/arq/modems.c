/* What an exchange knows of its own modem, and of the slowest that it must allow for. */
#include "link/arq/exchange_parts.h"

#include "base/memory.h"

enum {
    TURNS_TO_ALLOW_FOR_MODEM = 4,
};

static const double lead_share_gain = 0.25;
static const double max_lead_share = 2;

void modems_measure(struct exchange *exchange, double now_s)
{
    struct link_host *host = host_of(exchange);
    const struct packet_timing shortest = host->services->timing(host, 0);
    const struct packet_timing longest = host->services->timing(host, LTNC_LORA_MAX_PAYLOAD);
    struct arq_modem said = arq_describe_modem(&shortest, &longest);
    said.max_payload = (uint8_t)fmax(ARQ_MIN_PACKET, (double)host->max_payload);
    said.seals = exchange->peers->key.state != KEY_STATE_NONE;
    const bool adapts = working_has_rate(host, working_calling_rate(host));
    if (!same_bytes(&said, &exchange->modem.said, sizeof said) ||
        adapts != exchange->modem.adapts) {
        exchange->modem = (struct own_modem){said, adapts, 1};
        exchange->slowest_known = arq_slowest_modem(host);
        exchange->slowest_at_s = -INFINITY;
        for (size_t i = 0; i < exchange->peers->count; i++)
            exchange->peers->all[i]->named_at_s = -INFINITY;
    }
    if (now_s - exchange->slowest_at_s >
        TURNS_TO_ALLOW_FOR_MODEM * arq_turn_s(calling_rf(exchange), &exchange->slowest))
        exchange->slowest = said;
}

void modems_allow_for(struct exchange *exchange, const struct peer *sender, double now_s)
{
    const struct arq_modem bounded = arq_faster_modem(&sender->modem, &exchange->slowest_known);
    const struct arq_modem modem = arq_slower_modem(&exchange->modem.said, &bounded);
    if (sender->has_told_modem && arq_slot_s(calling_rf(exchange), &modem) >= slot_s(exchange)) {
        exchange->slowest = modem;
        exchange->slowest_at_s = now_s;
    }
}

void modems_measure_lead(struct exchange *exchange, double cycle_s)
{
    struct own_modem *modem = &exchange->modem;
    const size_t length = exchange->draft_length;
    const double longest_s = arq_delay_s(modem->said.lead, length);
    if (length <= RTS_THRESHOLD || longest_s <= 0)
        return;
    const double share = (cycle_s - arq_airtime_s(rf_of(exchange), length)) / longest_s;
    modem->lead_share +=
        lead_share_gain * (fmax(0, fmin(max_lead_share, share)) - modem->lead_share);
}

void modems_note_lateness(struct exchange *exchange, const struct received_packet *heard)
{
    const size_t length = heard->packet->length;
    const double report_s = arq_delay_s(exchange->modem.said.report, length);
    const bool is_late =
        heard->late_s > report_s / 2 && report_s > arq_airtime_s(rf_of(exchange), length);
    exchange->behind_until_s =
        is_late ? heard->ended_s + heard->late_s + report_s + turn_s(exchange) : -INFINITY;
}
