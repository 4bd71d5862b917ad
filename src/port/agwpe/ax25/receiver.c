#include "port/agwpe/ax25/receiver.h"

#include "base/memory.h"
#include "codec/cursor.h"

#include <stdlib.h>

static void finish_packet(struct receiver *receiver)
{
    struct piece *packet = receiver->packet;
    if (packet)
        buffer_add(&receiver->unread, packet->pid, packet->bytes, packet->length);
    free(packet);
    receiver->packet = NULL;
}

static void start_packet(struct receiver *receiver, uint8_t pid)
{
    finish_packet(receiver);
    receiver->packet = allocate(sizeof *receiver->packet + AX25_MAX_PACKET);
    receiver->packet->pid = pid;
}

/* A packet that outgrows the limit is passed on in parts. */
static void take_segment(struct receiver *receiver, const uint8_t *bytes, size_t length)
{
    struct reader in = reader_of(bytes, length);
    const uint8_t header = read_byte(&in);
    if (header & AX25_FIRST_SEGMENT)
        start_packet(receiver, read_byte(&in));
    while (in.left > 0) {
        if (receiver->packet->length == AX25_MAX_PACKET)
            start_packet(receiver, receiver->packet->pid);
        receiver->packet->bytes[receiver->packet->length++] = read_byte(&in);
    }
    if ((header & ~AX25_FIRST_SEGMENT) == 0)
        finish_packet(receiver);
}

static void take_in_order(struct receiver *receiver, const struct piece *piece)
{
    const bool is_segment = piece->pid == AX25_PID_SEGMENT && piece->length > 0 &&
                            (receiver->packet || (piece->bytes[0] & AX25_FIRST_SEGMENT));
    if (is_segment) {
        take_segment(receiver, piece->bytes, piece->length);
    } else {
        finish_packet(receiver);
        buffer_add(&receiver->unread, piece->pid, piece->bytes, piece->length);
    }
    receiver->bytes += piece->length;
    receiver->expected++;
}

static struct piece **slot_of(struct receiver *receiver, uint32_t number)
{
    return &receiver->early[number % RECEIVER_SLOTS];
}

bool receiver_take(struct receiver *receiver, const struct ax25_frame *frame,
                   enum ax25_modulus modulus, bool keeps_early)
{
    const uint32_t ahead = (frame->ns - receiver->expected) % modulus;
    struct piece **slot = slot_of(receiver, receiver->expected + ahead);
    if (ahead >= (keeps_early ? RECEIVER_SLOTS : 1) || *slot ||
        buffer_size(&receiver->unread) >= RECEIVER_FULL_BYTES)
        return false;

    for (*slot = piece_of(frame->pid, frame->info, frame->length);
         *(slot = slot_of(receiver, receiver->expected)); *slot = NULL) {
        take_in_order(receiver, *slot);
        free(*slot);
    }
    receiver->is_busy |= buffer_size(&receiver->unread) >= RECEIVER_BUSY_BYTES;
    return ahead == 0;
}

bool receiver_find_gap(const struct receiver *receiver, uint32_t *number)
{
    bool is_missing = false;
    for (uint32_t each = *number; each - receiver->expected < RECEIVER_SLOTS; each++) {
        const bool is_here = receiver->early[each % RECEIVER_SLOTS] != NULL;
        if (is_here && is_missing)
            return true;
        if (!is_here && !is_missing)
            *number = each;
        is_missing |= !is_here;
    }
    return false;
}

size_t receiver_read(struct receiver *receiver, uint8_t *out, size_t most)
{
    const size_t length = buffer_take(&receiver->unread, out, most);
    receiver->is_busy &= buffer_size(&receiver->unread) > RECEIVER_BUSY_BYTES / 2;
    return length;
}

void receiver_clear(struct receiver *receiver)
{
    finish_packet(receiver);
    buffer_clear(&receiver->unread);
    for (size_t i = 0; i < RECEIVER_SLOTS; i++) {
        free(receiver->early[i]);
        receiver->early[i] = NULL;
    }
}
