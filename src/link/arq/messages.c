#include "link/arq/messages.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "link/peers.h"

#include <math.h>
#include <stdlib.h>
#include <zlib.h>

enum message_frame_kind {
    KIND_TEXT = 1,
    KIND_KEPT,
    KIND_NOT_KEPT,
};

enum {
    NUMBER_BYTES = 4,
    HEADER_BYTES = 2 + NUMBER_BYTES,
    TRIES = 3,
    DISK_WAIT_S = 10,
    ANSWERS_AWAITED = 3, /* the receipt needs a turn of its own */
};

static struct message_customs customs(void *link, const char *peer)
{
    (void)link, (void)peer;
    return (struct message_customs){"any text", MESSAGE_MAX_TEXT, TRIES, .calls_now_and_then = true,
                                    .confirms = true};
}

static bool check_peer(const void *link, const char *peer, struct problem *why)
{
    const struct frame probe = {(const uint8_t *)peer, 1, FRAME_TEXT, .to = peer};
    return arq_link.check_frame(link, &probe, why) == DROP_NONE;
}

static void write_header(struct writer *out, enum message_frame_kind kind, uint32_t number)
{
    write_byte(out, SERVICE_MESSAGES);
    write_byte(out, (uint8_t)kind);
    write_number(out, number, NUMBER_BYTES);
}

/* A flow for each station, so that one that is away holds up no other. */
static struct frame frame_to(const char *peer, const struct writer *out, const uint8_t *bytes)
{
    const uLong flow = crc32(0, (const Bytef *)peer, (uInt)strlen(peer));
    return (struct frame){bytes, out->length, FRAME_SERVICE, .to = peer, .flow = (uint32_t)flow};
}

static bool compose(void *link, struct message_try *try, double answer_s)
{
    struct air_message *message = try->message;
    const enum peer_support support =
        arq_link.peers->support(link, message->peer, SERVICE_MESSAGES);
    const bool is_plain = support == SUPPORT_TOO_OLD || support == SUPPORT_NOT_OFFERED;
    struct writer out = writer_of(try->bytes, sizeof try->bytes);
    if (!is_plain)
        write_header(&out, KIND_TEXT, try->serial);
    write_bytes(&out, message->text, message->length);
    text_format(message->id, sizeof message->id, "%u", try->serial);
    try->frame = frame_to(message->peer, &out, try->bytes);
    try->frame.protocol = is_plain ? FRAME_TEXT : FRAME_SERVICE;
    try->patience_s =
        is_plain ? 0 : ldexp(DISK_WAIT_S + ANSWERS_AWAITED * answer_s, (int)try->number);
    return true;
}

static void answer(void *link, const struct message_event *arrival, bool is_safe)
{
    (void)link;
    uint8_t bytes[HEADER_BYTES];
    struct writer out = writer_of(bytes, sizeof bytes);
    if (!*arrival->message.id)
        return;
    write_header(&out, is_safe ? KIND_KEPT : KIND_NOT_KEPT,
                 (uint32_t)strtoul(arrival->message.id, NULL, 10));
    const struct frame receipt = frame_to(arrival->message.peer, &out, bytes);
    arrival->host->services->transmit(arrival->host, &receipt);
}

const struct message_operations arq_message_operations = {
    .customs = customs,
    .check_peer = check_peer,
    .compose = compose,
    .answer = answer,
};

/* Kinds that are not known are ignored. */
static bool read_service_frame(struct reader *in, struct message_event *event)
{
    if (in->left < HEADER_BYTES || read_byte(in) != SERVICE_MESSAGES)
        return false;
    const uint8_t kind = read_byte(in);
    text_format(event->message.id, AIR_ID_SIZE, "%u", read_number(in, NUMBER_BYTES));
    if (kind == KIND_TEXT)
        return in->left > 0;
    event->news = kind == KIND_KEPT ? MESSAGE_WAS_CONFIRMED : MESSAGE_WAS_NOT_KEPT;
    return kind == KIND_KEPT || kind == KIND_NOT_KEPT;
}

void arq_message_hear(struct link_host *host, const struct frame *frame)
{
    struct reader in = reader_of(frame->bytes, frame->length);
    struct message_event event = {MESSAGE_ARRIVED, .host = host,
                                  .goes_to_clients = frame->protocol == FRAME_OPAQUE};
    /* An older station's `loratnc send --to` is the only frame that is both addressed and text. */
    const bool is_message = frame->protocol == FRAME_SERVICE
                                ? read_service_frame(&in, &event)
                                : event.goes_to_clients && text_is_prose(in.next, in.left);
    text_copy(event.message.peer, CALLSIGN_SIZE, frame->from);
    event.message.text = in.next;
    event.message.length = in.left;
    if (is_message && in.left <= MESSAGE_MAX_TEXT)
        host->services->message(host, &event);
}
