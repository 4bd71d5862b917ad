#include "port/agwpe/ax25/sender.h"

#include <assert.h>
#include <stdlib.h>

static uint32_t unacknowledged(const struct sender *sender)
{
    return sender->numbered - sender->acknowledged;
}

static bool is_unacknowledged(const struct sender *sender, uint32_t number)
{
    return number - sender->acknowledged < unacknowledged(sender);
}

static struct sent_frame *slot_of(struct sender *sender, uint32_t number)
{
    return &sender->slots[number % SENDER_SLOTS];
}

void sender_add(struct sender *sender, uint8_t pid, const uint8_t *bytes, size_t length)
{
    for (size_t done = 0; done < length; done += AX25_MAX_PACKET)
        buffer_add(&sender->unsent, pid, bytes + done,
                   length - done < AX25_MAX_PACKET ? length - done : AX25_MAX_PACKET);
}

void sender_clear(struct sender *sender)
{
    buffer_clear(&sender->unsent);
    for (size_t i = 0; i < SENDER_SLOTS; i++) {
        free(sender->slots[i].piece);
        sender->slots[i] = (struct sent_frame){0};
    }
    sender->numbered = sender->acknowledged;
}

size_t sender_outstanding_frames(const struct sender *sender)
{
    return unacknowledged(sender) + (sender->unsent.bytes + sender->paclen - 1) / sender->paclen;
}

/* The oldest frame that is due, or else the number of a new one. */
static uint32_t next_number(const struct sender *sender)
{
    uint32_t number = sender->acknowledged;
    while (number != sender->numbered && !sender->slots[number % SENDER_SLOTS].is_due)
        number++;
    return number;
}

bool sender_has_next(const struct sender *sender)
{
    const uint32_t number = next_number(sender);
    return number - sender->acknowledged < sender->window &&
           (number != sender->numbered || sender->unsent.first);
}

/* Text is a stream, so short writes share a frame. */
static struct piece *cut_text(struct buffer *unsent, size_t paclen)
{
    uint8_t bytes[AX25_MAX_PACLEN];
    size_t length = 0;
    while (length < paclen && unsent->first && unsent->first->pid == LTNC_AX25_PID_NONE)
        length += buffer_take(unsent, bytes + length, paclen - length);
    return piece_of(LTNC_AX25_PID_NONE, bytes, length);
}

/*
 * A packet of another protocol goes whole, or through the segmenter (AX.25 2.2, section 6.6).
 * Without one it is cut into plain frames of that protocol.
 */
static struct piece *cut_packet(struct buffer *unsent, size_t paclen, bool may_segment)
{
    uint8_t bytes[AX25_MAX_PACLEN];
    const uint8_t pid = unsent->first->pid;
    const size_t left = unsent->first->length - unsent->taken;
    const bool is_first = unsent->taken == 0;
    if (!may_segment || (is_first && left <= paclen))
        return piece_of(pid, bytes, buffer_take(unsent, bytes, paclen));

    const size_t header = is_first ? 2 : 1, to_come = (left + header - 2) / (paclen - 1);
    bytes[0] = (uint8_t)(to_come | (is_first ? AX25_FIRST_SEGMENT : 0));
    bytes[1] = pid;
    return piece_of(AX25_PID_SEGMENT, bytes,
                    header + buffer_take(unsent, bytes + header, paclen - header));
}

uint32_t sender_next(struct sender *sender, struct ax25_frame *frame)
{
    assert(sender_has_next(sender) && sender->window <= AX25_MAX_WINDOW);
    assert(sender->paclen >= AX25_MIN_PACLEN && sender->paclen <= AX25_MAX_PACLEN);
    const uint32_t number = next_number(sender);
    struct sent_frame *slot = slot_of(sender, number);
    if (number == sender->numbered) {
        const bool is_text = sender->unsent.first->pid == LTNC_AX25_PID_NONE;
        slot->piece = is_text ? cut_text(&sender->unsent, sender->paclen)
                              : cut_packet(&sender->unsent, sender->paclen, sender->may_segment);
        sender->numbered++;
    }
    sender->retransmissions += slot->transmissions++ > 0;
    slot->is_due = false;
    frame->pid = slot->piece->pid;
    frame->info = slot->piece->bytes;
    frame->length = slot->piece->length;
    return number;
}

void sender_take_back(struct sender *sender, uint32_t number)
{
    if (!is_unacknowledged(sender, number))
        return;
    struct sent_frame *slot = slot_of(sender, number);
    sender->retransmissions -= --slot->transmissions > 0;
    slot->is_due = true;
}

bool sender_resolve(const struct sender *sender, uint8_t nr, enum ax25_modulus modulus,
                    uint32_t *number)
{
    const uint32_t ahead = (nr - sender->acknowledged) % modulus;
    *number = sender->acknowledged + ahead;
    return ahead <= unacknowledged(sender);
}

void sender_acknowledge(struct sender *sender, uint32_t number)
{
    assert(number - sender->acknowledged <= unacknowledged(sender));
    while (sender->acknowledged != number) {
        struct sent_frame *slot = slot_of(sender, sender->acknowledged++);
        sender->acknowledged_bytes += slot->piece->length;
        free(slot->piece);
        *slot = (struct sent_frame){0};
    }
}

void sender_repeat(struct sender *sender, uint32_t number)
{
    if (is_unacknowledged(sender, number))
        slot_of(sender, number)->is_due = true;
}

void sender_repeat_all(struct sender *sender)
{
    for (uint32_t number = sender->acknowledged; number != sender->numbered; number++)
        sender_repeat(sender, number);
}
