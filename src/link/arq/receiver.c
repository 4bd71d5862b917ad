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

bool arq_receiver_take(struct receiver *receiver, const struct arq_segment *segment,
                       const struct arrivals *arrivals)
{
    const uint8_t ahead = (uint8_t)(segment->number - receiver->next);
    if (ahead >= ARQ_WINDOW || receiver->early[ahead])
        return false;
    receiver->early[ahead] = allocate(sizeof(struct packet));
    receiver->early[ahead]->length = segment->length;
    memcpy(receiver->early[ahead]->bytes, segment->bytes, segment->length);

    while (receiver->early[0]) {
        struct packet *due = receiver->early[0];
        for (size_t i = 0; i < ARQ_WINDOW; i++)
            receiver->early[i] = i + 1 < ARQ_WINDOW ? receiver->early[i + 1] : NULL;
        receiver->next++;
        take_pieces(&receiver->assembly, due->bytes, due->length, arrivals);
        free(due);
    }
    return true;
}

bool follower_take(struct follower *follower, const struct arq_segment *segment,
                   const struct arrivals *arrivals)
{
    const uint8_t behind = (uint8_t)(follower->next - segment->number);
    if (follower->has_begun && behind > 0 && behind <= (follower->is_broadcast ? 1 : ARQ_WINDOW))
        return false;
    if (behind != 0)
        abandon_body(&follower->assembly, arrivals);
    follower->has_begun = follower->assembly.is_overheard = true;
    follower->next = (uint8_t)(segment->number + 1);
    take_pieces(&follower->assembly, segment->bytes, segment->length, arrivals);
    return true;
}

struct arq_ack arq_receiver_ack(const struct receiver *receiver)
{
    struct arq_ack ack = {.next = receiver->next % ARQ_ACK_MODULUS};
    for (size_t i = 1; i < ARQ_WINDOW; i++)
        if (receiver->early[i])
            ack.beyond |= UINT64_C(1) << (i - 1);
    return ack;
}

void arq_receiver_clear(struct receiver *receiver)
{
    for (size_t i = 0; i < ARQ_WINDOW; i++)
        free(receiver->early[i]);
    end_body(&receiver->assembly);
    body_forget(&receiver->assembly.memory);
    *receiver = (struct receiver){0};
}

void follower_clear(struct follower *follower)
{
    end_body(&follower->assembly);
    *follower = (struct follower){0};
}
