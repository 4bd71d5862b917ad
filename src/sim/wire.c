#include "sim/wire.h"

#include <string.h>

enum {
    BITS_PER_BYTE = 10,
};

/* In real time. A long line reaches the other end in pieces, as through a USB adapter. */
static const double longest_batch_s = 0.005;

/* Whether the batch at the head of the wire, if it reaches that far, stops after `last`. */
static bool ends_batch(const struct wire *wire, const struct wire_byte *last)
{
    return last->ends_message || last->due_s - wire->bytes[0].due_s >= longest_batch_s;
}

static size_t batch_length(const struct wire *wire)
{
    size_t length = 1;
    while (length < wire->count && !ends_batch(wire, &wire->bytes[length - 1]))
        length++;
    return length;
}

/* May ring early: the batch can have grown since the alarm was set. */
static void on_due(void *owner)
{
    struct wire *wire = owner;
    const size_t length = batch_length(wire);
    if (wire->bytes[length - 1].due_s <= schedule_now_s()) {
        wire->arrived(wire->owner, wire->bytes, length);
        wire->count -= length;
        memmove(wire->bytes, wire->bytes + length, wire->count * sizeof *wire->bytes);
    }
    if (wire->count > 0)
        alarm_set_at(&wire->alarm, wire->bytes[batch_length(wire) - 1].due_s);
}

void wire_init(struct wire *wire,
               void (*arrived)(void *owner, const struct wire_byte *bytes, size_t count),
               void *owner)
{
    wire->arrived = arrived;
    wire->owner = owner;
    wire->alarm = (struct alarm){.ring = on_due, .owner = wire};
    wire->count = 0;
}

size_t wire_room(const struct wire *wire)
{
    return WIRE_CAPACITY - wire->count;
}

void wire_send(struct wire *wire, uint8_t value, uint32_t baud, bool ends_message)
{
    if (wire_room(wire) == 0)
        return;
    const double start_s = wire->count > 0 ? wire->bytes[wire->count - 1].due_s : schedule_now_s();
    const double due_s = start_s + schedule_span_s((double)BITS_PER_BYTE / baud);
    wire->bytes[wire->count++] = (struct wire_byte){due_s, baud, value, ends_message};
    if (wire->count == 1)
        alarm_set_at(&wire->alarm, due_s);
}

void wire_clear(struct wire *wire)
{
    alarm_cancel(&wire->alarm);
    wire->count = 0;
}
