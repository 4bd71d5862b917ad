/*
 * Packets for an arq station, each after its length. Their checks are put right, and a packet
 * without names is given the key of the session that the station last spoke in. By the input's
 * size, the station has no network key, or one that the sender has, or one that it lacks.
 */
#include "base/log.h"
#include "base/memory.h"
#include "base/worker.h"
#include "fuzz.h"
#include "link/arq/seal.h"
#include "link/messages.h"
#include "link/neighbours.h"
#include "link/opaque.h"

#include <math.h>
#include <stdlib.h>
#include <zlib.h>

static const char phrase[] = "a long pass phrase";

/* The station that sends the input. */
static struct {
    enum {
        NO_KEYS,
        HAS_THE_KEY,
        LACKS_THE_KEY
    } kind;
    struct hmac_sha256_ctx key;
    struct stamp stamp;
    struct stamp echo;
} other;

static struct queued_frame *next_frame(struct link_host *host, const struct queued_frame *after)
{
    (void)host, (void)after;
    return NULL;
}

static struct queued_frame *fairest_frame(struct link_host *host, const struct frame_filter *filter)
{
    (void)host, (void)filter;
    return NULL;
}

static void wake(struct link_host *host)
{
    (void)host;
}

static void deliver(struct link_host *host, const struct frame *frame)
{
    (void)host;
    assert(other.kind != LACKS_THE_KEY);
    assert(frame->length > 0 && frame->length <= FRAME_MAX_LENGTH);
}

static void message(struct link_host *host, const struct message_event *event)
{
    (void)host;
    assert(event->message.peer[0] && event->message.length <= MESSAGE_MAX_TEXT);
}

static void count_drop(struct link_host *host, enum drop_reason reason, const char *why)
{
    (void)host, (void)why;
    assert(reason != DROP_NONE);
}

static double duty_wait_s(struct link_host *host, double airtime_s, enum priority priority)
{
    (void)host, (void)airtime_s, (void)priority;
    return 0;
}

static struct packet_timing timing(struct link_host *host, size_t length)
{
    (void)host;
    return (struct packet_timing){length, 0.1, 0.02, 0.15, 0.007, .report_s = 0.02};
}

static enum carrier carrier(struct link_host *host)
{
    (void)host;
    return CARRIER_UNKNOWN;
}

static void put_check_right(struct packet *packet, uint32_t key)
{
    if (packet->length < 5)
        return;
    const uLong check =
        crc32(crc32(0, packet->bytes, 2), packet->bytes + 5, (uInt)packet->length - 5);
    struct writer tag = writer_of(packet->bytes + 2, 3);
    write_number(&tag, ((uint32_t)check ^ (packet->bytes[0] & 0x20 ? 0 : key)) & ARQ_ID_MASK, 3);
}

/* Whatever it has heard, all that it sends is well formed. */
static void let_speak(void *link, double *now_s, uint32_t *key)
{
    for (int i = 0; i < 3; i++) {
        struct transmission next = {0};
        struct arq_header header;
        struct arq_segment segment;
        const double wait_s = arq_link.pull(link, *now_s, &next);
        assert(wait_s >= 0);
        *now_s += wait_s < 1 ? wait_s + 0.001 : 1;
        if (wait_s > 0)
            continue;
        struct packet bare = next.packet;
        if (other.kind != NO_KEYS && seal_strip(&next.packet, &bare) && arq_peek_has_names(&bare))
            seal_read_named(&other.key, &next.packet, &other.echo, &(struct stamp){0});
        const enum arq_verdict verdict = arq_decode(&bare, &header, &segment);
        assert(verdict == ARQ_VALID && next.packet.length <= 253);
        *key = header.key ^ ARQ_KEY_DIRECTION;
        arq_link.sent(link, MODEM_SENT, *now_s - 0.001, *now_s);
        arq_link.describe(link, &next.packet, &(struct packet_summary){0});
    }
}

static void check_status(void *link)
{
    json_t *status = json_object();
    arq_link.status(link, status);
    assert(json_is_array(json_object_get(status, "peers")));
    json_decref(status);
}

static bool has_rate(struct link_host *host, const struct ltnc_lora *rf)
{
    return rf->bandwidth_hz == host->plan->send.bandwidth_hz;
}

static double contend(struct link_host *host, struct backoff *backoff,
                      const struct contention *contention)
{
    (void)host, (void)backoff, (void)contention;
    return 0;
}

static struct channel_view view_channel(struct link_host *host, const struct contention *contention)
{
    (void)host;
    return (struct channel_view){-INFINITY, .txop_s = contention->turn_s};
}

static void converse(const uint8_t *data, size_t size)
{
    static const struct link_services services = {.next_frame = next_frame,
                                                  .fairest_frame = fairest_frame,
                                                  .wake = wake,
                                                  .deliver = deliver,
                                                  .message = message,
                                                  .count_drop = count_drop,
                                                  .duty_wait_s = duty_wait_s,
                                                  .timing = timing,
                                                  .slowest_timing = timing,
                                                  .carrier = carrier,
                                                  .has_rate = has_rate,
                                                  .contend = contend,
                                                  .view_channel = view_channel};
    static const struct station station = {.callsign = "N0CALL-2", .typed_callsign = "N0CALL-2"};
    const struct rf_plan plan = {opaque_defaults(NULL), opaque_defaults(NULL), true,
                                 .listens = true, .adapts = true};
    struct link_host host = {&services, "fuzz", &station, &plan, 253, neighbours_create()};
    double now_s = 0;
    uint32_t key = 0;
    log_set_level(LEVEL_ERROR);
    char *settings = allocate(arq_link.settings_size);
    if (other.kind != NO_KEYS)
        memcpy(settings + keys_find(arq_link.keys, "network_key")->offset, phrase, sizeof phrase);
    void *link = arq_link.open(&host, settings);
    workers_finish();
    for (struct reader in = reader_of(data, size); in.left > 0;) {
        struct packet packet = {.length = read_byte(&in)};
        packet.length = packet.length < in.left ? packet.length : in.left;
        memcpy(packet.bytes, read_span(&in, packet.length), packet.length);
        put_check_right(&packet, key);
        other.stamp.count++;
        if (other.kind != NO_KEYS && packet.length + SEAL_LONG <= sizeof packet.bytes)
            seal_append(&other.key, &other.stamp, &other.echo, &packet);
        arq_link.receive(
            link,
            &(struct received_packet){
                &packet, {-100, (double)packet.length / 4 - 20, NAN}, now_s, .rf = &plan.listen},
            &(struct packet_summary){0});
        let_speak(link, &now_s, &key);
    }
    check_status(link);
    arq_link.close(link);
    table_destroy(host.neighbours);
    free(settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t right_key[SEAL_KEY_BYTES], wrong_key[SEAL_KEY_BYTES];
    if (same_bytes(right_key, wrong_key, SEAL_KEY_BYTES))
        seal_derive_key(phrase, right_key);
    other.kind = (unsigned)(size % (LACKS_THE_KEY + 1));
    hmac_sha256_set_key(&other.key, SEAL_KEY_BYTES,
                        other.kind == HAS_THE_KEY ? right_key : wrong_key);
    other.stamp = other.echo = (struct stamp){0};
    converse(data, size);
    return 0;
}
