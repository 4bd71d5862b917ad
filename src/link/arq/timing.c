#include "link/arq/timing.h"

#include "link/arq/seal.h"

#include <math.h>

enum {
    MIN_TURN_PACKETS = 4,
    MAX_TURN_PACKETS = 16,
    NAMED_REQUEST_LENGTH = 40,
    BARE_ACK_LENGTH = 8,
    NAMED_ACK_LENGTH = 60,
    LONGEST_REST_S = 10, /* beyond the airtime of two turns */
    REST_UNITS_PER_PACKET = 256,
};

static const double delay_unit_s = 1.0 / 32000;
/* Long enough that acks cost little, and short enough that a keystroke is not kept waiting. */
static const double turn_s = 1.3;
static const double host_delay_s = 0.015;

/* Codes are square roots, so that they are fine where times are short. */
static uint8_t code_of(double seconds, double unit_s)
{
    return (uint8_t)fmin(UINT8_MAX, ceil(sqrt(fmax(0, seconds) / unit_s)));
}

static struct arq_delay delay_of(double shortest_s, double longest_s)
{
    return (struct arq_delay){code_of(shortest_s, delay_unit_s), code_of(longest_s, delay_unit_s)};
}

struct arq_modem arq_describe_modem(const struct packet_timing *shortest,
                                    const struct packet_timing *longest)
{
    return (struct arq_modem){
        .max_payload = (uint8_t)longest->length,
        .lead = delay_of(shortest->cycle_s - shortest->airtime_s,
                         longest->cycle_s - longest->airtime_s),
        .report = delay_of(shortest->report_s, longest->report_s),
        .deaf = delay_of(shortest->deaf_s, longest->deaf_s),
    };
}

struct arq_modem arq_slowest_modem(struct link_host *host)
{
    const struct packet_timing shortest = host->services->slowest_timing(host, 0);
    const struct packet_timing longest =
        host->services->slowest_timing(host, LTNC_LORA_MAX_PAYLOAD);
    return arq_describe_modem(&shortest, &longest);
}

static struct arq_delay longer(struct arq_delay one, struct arq_delay other)
{
    return (struct arq_delay){one.shortest > other.shortest ? one.shortest : other.shortest,
                              one.longest > other.longest ? one.longest : other.longest};
}

struct arq_modem arq_slower_modem(const struct arq_modem *one, const struct arq_modem *other)
{
    return (struct arq_modem){
        one->max_payload < other->max_payload ? one->max_payload : other->max_payload,
        longer(one->lead, other->lead),
        longer(one->report, other->report),
        longer(one->deaf, other->deaf),
        one->seals || other->seals,
    };
}

static struct arq_delay shorter(struct arq_delay one, struct arq_delay other)
{
    return (struct arq_delay){one.shortest < other.shortest ? one.shortest : other.shortest,
                              one.longest < other.longest ? one.longest : other.longest};
}

struct arq_modem arq_faster_modem(const struct arq_modem *one, const struct arq_modem *other)
{
    return (struct arq_modem){one->max_payload, shorter(one->lead, other->lead),
                              shorter(one->report, other->report), shorter(one->deaf, other->deaf),
                              one->seals};
}

double arq_delay_s(struct arq_delay delay, size_t length)
{
    const double share = (double)length / LTNC_LORA_MAX_PAYLOAD;
    return delay_unit_s *
           ((1 - share) * delay.shortest * delay.shortest + share * delay.longest * delay.longest);
}

double arq_airtime_s(const struct ltnc_lora *rf, size_t length)
{
    return (double)ltnc_airtime_us(rf, length) / 1e6;
}

double arq_cycle_s(const struct ltnc_lora *rf, const struct arq_modem *modem, size_t length)
{
    return arq_delay_s(modem->lead, length) + arq_airtime_s(rf, length);
}

/* From the end of a packet until stations with such a modem have it, and listen. */
static double arq_settle_s(const struct arq_modem *modem, size_t length)
{
    return fmax(arq_delay_s(modem->report, length), arq_delay_s(modem->deaf, length));
}

unsigned arq_turn_packets(double interval_s)
{
    return (unsigned)fmax(MIN_TURN_PACKETS, fmin(MAX_TURN_PACKETS, turn_s / interval_s));
}

double arq_turn_s(const struct ltnc_lora *rf, const struct arq_modem *modem)
{
    return fmax(turn_s, MIN_TURN_PACKETS * arq_cycle_s(rf, modem, LTNC_LORA_MAX_PAYLOAD));
}

double arq_handover_s(const struct ltnc_lora *rf, const struct arq_modem *modem, size_t length)
{
    return arq_cycle_s(rf, modem, length) + arq_settle_s(modem, length);
}

double arq_turn_end_s(const struct ltnc_lora *rf, const struct arq_modem *modem,
                      const struct arq_header *header, size_t length)
{
    if (header->rest == 0)
        return arq_settle_s(modem, length);
    return arq_rest_s(rf, header->rest) + arq_settle_s(modem, LTNC_LORA_MAX_PAYLOAD);
}

static size_t named_ack_length(const struct arq_modem *modem)
{
    return NAMED_ACK_LENGTH + (size_t)modem->seals * SEAL_LONG;
}

double arq_answer_s(const struct ltnc_lora *rf, const struct arq_modem *modem, enum arq_grant grant)
{
    const size_t length = grant == ARQ_GRANT_ACK ? named_ack_length(modem) : LTNC_LORA_MAX_PAYLOAD;
    return host_delay_s + arq_handover_s(rf, modem, length) +
           (grant == ARQ_GRANT_TURN ? arq_turn_s(rf, modem) : 0);
}

/* Whoever cannot hear the answer has to guess it, and the packet that follows a request. */
double arq_hold_s(const struct ltnc_lora *rf, const struct arq_modem *modem,
                  const struct arq_header *header, size_t length)
{
    const double end_s = arq_turn_end_s(rf, modem, header, length);
    if (arq_moves(header))
        return arq_rest_s(rf, header->offer.duration) +
               (header->is_opener ? end_s + arq_handover_s(rf, modem, length) : 0);
    if (header->grant != ARQ_GRANT_ACK)
        return end_s +
               (header->grant == ARQ_GRANT_NONE ? 0 : arq_answer_s(rf, modem, header->grant));
    if (header->has_names)
        return end_s + arq_handover_s(rf, modem, named_ack_length(modem));
    return end_s + arq_handover_s(rf, modem, BARE_ACK_LENGTH + (size_t)modem->seals * SEAL_SHORT) +
           (header->is_opener && header->has_more ? arq_handover_s(rf, modem, LTNC_LORA_MAX_PAYLOAD)
                                                  : 0);
}

double arq_pace_s(const struct arq_modem *listener, size_t length)
{
    return arq_delay_s(listener->report, length) + arq_delay_s(listener->deaf, 0);
}

double arq_slot_s(const struct ltnc_lora *rf, const struct arq_modem *modem)
{
    return arq_handover_s(rf, modem, NAMED_REQUEST_LENGTH + (size_t)modem->seals * SEAL_LONG);
}

static double rest_unit_s(const struct ltnc_lora *rf)
{
    return arq_airtime_s(rf, LTNC_LORA_MAX_PAYLOAD) / REST_UNITS_PER_PACKET;
}

uint8_t arq_rest_code(const struct ltnc_lora *rf, double rest_s)
{
    return code_of(rest_s, rest_unit_s(rf));
}

double arq_rest_s(const struct ltnc_lora *rf, uint8_t code)
{
    return fmin(code * code * rest_unit_s(rf),
                LONGEST_REST_S + 2 * MIN_TURN_PACKETS * arq_airtime_s(rf, LTNC_LORA_MAX_PAYLOAD));
}
