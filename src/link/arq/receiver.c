#include "link/arq/receiver.h"

#include "base/memory.h"

#include <stdlib.h>

static void end_body(struct assembly *assembly)
{
    free(assembly->body);
    assembly->body = NULL;
    assembly->length = 0;
}

static void abandon_body(struct assembly *assembly, const struct arrivals *arrivals)
{
    if (assembly->body)
        arrivals->lost(arrivals->owner, DROP_INCOMPLETE);
    end_body(assembly);
}

static void unpack(struct assembly *assembly, const struct arq_label *label, const uint8_t *body,
                   size_t body_length, const struct arrivals *arrivals)
{
    uint8_t frame[FRAME_MAX_LENGTH];
    const size_t length = body_unpack(&assembly->memory, label, body, body_length, frame);
    if (length > 0)
        arrivals->whole(arrivals->owner, label, frame, length);
    else
        arrivals->lost(arrivals->owner, DROP_MALFORMED);
}

/* A follower that misses 256 segments in a row sees no gap, but then this fails. */
static bool strip_check(struct assembly *assembly)
{
    if (assembly->length <= BODY_CHECK_BYTES)
        return false;
    assembly->length -= BODY_CHECK_BYTES;
    struct reader check = reader_of(assembly->body + assembly->length, BODY_CHECK_BYTES);
    return read_number(&check, BODY_CHECK_BYTES) ==
           arq_body_check(assembly->body, assembly->length);
}

static void extend_body(struct assembly *assembly, const struct arq_piece *piece,
                        const struct arrivals *arrivals)
{
    if (piece->length > BODY_SIZE - assembly->length) {
        abandon_body(assembly, arrivals);
        return;
    }
    memcpy(assembly->body + assembly->length, piece->bytes, piece->length);
    assembly->length += piece->length;
    if (!piece->is_last)
        return;
    if (assembly->label.is_shared && !strip_check(assembly)) {
        abandon_body(assembly, arrivals);
        return;
    }
    unpack(assembly, &assembly->label, assembly->body, assembly->length, arrivals);
    end_body(assembly);
}

static void take_piece(struct assembly *assembly, const struct arq_piece *piece,
                       const struct arrivals *arrivals)
{
    if (piece->is_first && !piece->label.is_express)
        abandon_body(assembly, arrivals);
    if (piece->is_first && assembly->is_overheard && !piece->label.is_shared)
        return;
    if (piece->is_first && piece->is_last) {
        unpack(assembly, &piece->label, piece->bytes, piece->length, arrivals);
        return;
    }
    if (piece->is_first) {
        assembly->body = allocate(BODY_SIZE);
        assembly->label = piece->label;
    }
    if (assembly->body)
        extend_body(assembly, piece, arrivals);
}

static void take_pieces(struct assembly *assembly, const uint8_t *bytes, size_t length,
                        const struct arrivals *arrivals)
{
    struct reader in = reader_of(bytes, length);
    struct arq_piece piece;
    while (arq_read_piece(&in, &piece))
        take_piece(assembly, &piece, arrivals);
}

/* Reads the next segment, or does without it. */
static void advance(struct arq_receiver *receiver, const struct arrivals *arrivals)
{
    struct packet *due = receiver->early[0];
    for (size_t i = 0; i < ARQ_WINDOW; i++)
        receiver->early[i] = i + 1 < ARQ_WINDOW ? receiver->early[i + 1] : NULL;
    receiver->next++;
    if (due)
        take_pieces(&receiver->assembly, due->bytes, due->length, arrivals);
    else
        abandon_body(&receiver->assembly, arrivals);
    free(due);
}

static void skip_to(struct arq_receiver *receiver, uint8_t number, const struct arrivals *arrivals)
{
    while (receiver->next != number)
        advance(receiver, arrivals);
    while (receiver->early[0])
        advance(receiver, arrivals);
}

bool arq_receiver_take(struct arq_receiver *receiver, const struct arq_segment *segment,
                       const struct arrivals *arrivals)
{
    const uint8_t ahead = (uint8_t)(segment->number - receiver->next);
    if (ahead >= ARQ_WINDOW || receiver->early[ahead])
        return false;
    receiver->early[ahead] = allocate(sizeof(struct packet));
    receiver->early[ahead]->length = segment->length;
    memcpy(receiver->early[ahead]->bytes, segment->bytes, segment->length);
    skip_to(receiver, receiver->next, arrivals);
    return true;
}

static void begin(struct follower *follower, uint8_t number)
{
    if (!follower->has_begun)
        follower->receiver.next = number;
    follower->has_begun = follower->receiver.assembly.is_overheard = true;
}

bool follower_take(struct follower *follower, const struct arq_segment *segment, bool waits,
                   const struct arrivals *arrivals)
{
    struct arq_receiver *receiver = &follower->receiver;
    const uint8_t most_missing = waits ? ARQ_WINDOW - 1 : 0;
    const uint8_t earliest = (uint8_t)(segment->number - most_missing);
    begin(follower, earliest);
    const uint8_t behind = (uint8_t)(receiver->next - segment->number);
    if (behind > 0 && behind <= (follower->is_broadcast ? 1 : ARQ_WINDOW))
        return false;
    /* Broadcasts come in order, so this one follows those that wait, whatever its number says. */
    const uint8_t ahead = (uint8_t)(segment->number - receiver->next);
    if (ahead < ARQ_WINDOW && arq_receiver_ack(receiver).beyond >> ahead != 0)
        follower_flush(follower, arrivals);
    if ((uint8_t)(segment->number - receiver->next) > most_missing)
        skip_to(receiver, earliest, arrivals);
    return arq_receiver_take(receiver, segment, arrivals);
}

void follower_begin_at(struct follower *follower, uint8_t number, const struct arrivals *arrivals)
{
    begin(follower, number);
    if ((uint8_t)(follower->receiver.next - number) > 2 * ARQ_WINDOW)
        skip_to(&follower->receiver, number, arrivals);
}

bool follower_flush(struct follower *follower, const struct arrivals *arrivals)
{
    const bool has_gap = arq_receiver_ack(&follower->receiver).beyond != 0;
    while (arq_receiver_ack(&follower->receiver).beyond != 0 || follower->receiver.early[0])
        advance(&follower->receiver, arrivals);
    return has_gap;
}

bool arq_receiver_is_past(const struct arq_receiver *receiver, uint8_t number)
{
    const uint8_t ahead = (uint8_t)(number - receiver->next);
    for (size_t i = ahead; i < ARQ_WINDOW; i++)
        if (receiver->early[i])
            return true;
    return ahead >= ARQ_WINDOW;
}

struct arq_ack arq_receiver_ack(const struct arq_receiver *receiver)
{
    struct arq_ack ack = {.next = receiver->next % ARQ_ACK_MODULUS};
    for (size_t i = 1; i < ARQ_WINDOW; i++)
        if (receiver->early[i])
            ack.beyond |= UINT64_C(1) << (i - 1);
    return ack;
}

void arq_receiver_clear(struct arq_receiver *receiver)
{
    for (size_t i = 0; i < ARQ_WINDOW; i++)
        free(receiver->early[i]);
    end_body(&receiver->assembly);
    body_forget(&receiver->assembly.memory);
    *receiver = (struct arq_receiver){0};
}
