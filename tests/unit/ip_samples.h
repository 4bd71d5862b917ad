/* Datagrams for the tests, built without the code under test. */
#ifndef LORATNC_TESTS_UNIT_IP_SAMPLES_H
#define LORATNC_TESTS_UNIT_IP_SAMPLES_H

#include "codec/cursor.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

struct sample {
    bool is_ipv6;
    uint8_t protocol; /* TCP if 0 */
    uint8_t hops_taken;
    uint8_t flags; /* besides ACK */
    uint16_t id;
    uint16_t port;
    uint32_t sequence;
    uint32_t ack;
    uint16_t window;
    bool lacks_checksum;
    uint32_t timestamp; /* no such option if 0 */
    uint32_t echo;
    size_t sack_count;
    uint32_t sacks[3][2];
    size_t payload_length;
    uint8_t payload[1400];
};

struct built {
    uint8_t bytes[1500];
    size_t length;
};

static inline void put_checksum(uint8_t *field, uint32_t sum, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i += 2)
        sum += 256U * bytes[i] + (i + 1 < length ? bytes[i + 1] : 0U);
    sum = 0xFFFF - (sum - 1) % 0xFFFF - 1;
    field[0] = (uint8_t)(sum >> 8);
    field[1] = (uint8_t)sum;
}

static inline void write_tcp(struct writer *out, const struct sample *sample)
{
    const size_t words =
        5 + (sample->timestamp ? 3U : 0) + (sample->sack_count ? 1 + 2 * sample->sack_count : 0);
    write_number(out, sample->sequence, 4);
    write_number(out, sample->ack, 4);
    write_number(out, (uint32_t)words << 12 | TH_ACK | sample->flags, 2);
    write_number(out, sample->window, 2);
    write_number(out, 0, 4);
    if (sample->timestamp) {
        write_number(out, 0x0101080A, 4);
        write_number(out, sample->timestamp, 4);
        write_number(out, sample->echo, 4);
    }
    if (sample->sack_count)
        write_number(out, 0x01010502 + 8 * (uint32_t)sample->sack_count, 4);
    for (size_t i = 0; i < 2 * sample->sack_count; i++)
        write_number(out, sample->sacks[i / 2][i % 2], 4);
}

/* From 10.44.0.1 to 10.44.0.2, or from fd44::1 to fd44::2, and from port 40000 to `port`. */
static inline struct built build(const struct sample *sample)
{
    static const uint8_t v4[8] = {10, 44, 0, 1, 10, 44, 0, 2};
    static const uint8_t v6[32] = {0xFD, 0x44, [15] = 1, 0xFD, 0x44, [31] = 2};
    const uint8_t protocol = sample->protocol ? sample->protocol : IPPROTO_TCP;
    const size_t at = sample->is_ipv6 ? 40 : 20;
    struct built built = {0};
    struct writer body = writer_of(built.bytes + at, sizeof built.bytes - at);
    struct writer ip = writer_of(built.bytes, at);
    if (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP)
        write_number(&body, 40000U << 16 | sample->port, 4);
    if (protocol == IPPROTO_TCP)
        write_tcp(&body, sample);
    if (protocol == IPPROTO_UDP)
        write_number(&body, (uint32_t)(8 + sample->payload_length) << 16, 4);
    write_bytes(&body, sample->payload, sample->payload_length);
    built.length = at + body.length;

    if (sample->is_ipv6) {
        write_number(&ip, 0x60012345, 4);
        write_number(&ip,
                     (uint32_t)(body.length << 16 | protocol << 8) | (64U - sample->hops_taken), 4);
        write_bytes(&ip, v6, sizeof v6);
    } else {
        write_number(&ip, 0x45000000 | (uint32_t)built.length, 4);
        write_number(&ip, (uint32_t)sample->id << 16 | 0x4000, 4);
        write_number(&ip, (64U - sample->hops_taken) << 24 | (uint32_t)protocol << 16, 4);
        write_bytes(&ip, v4, sizeof v4);
        put_checksum(built.bytes + 10, 0, built.bytes, at);
    }
    const uint32_t addresses = 2 * (sample->is_ipv6 ? 0xFD44U : 0x0A2CU) + 1 + 2;
    if ((protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) && !sample->lacks_checksum)
        put_checksum(body.start + (protocol == IPPROTO_TCP ? 16 : 6),
                     addresses + protocol + (uint32_t)body.length, body.start, body.length);
    return built;
}

#endif
