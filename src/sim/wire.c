#include "sim/wire.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    BITS_PER_BYTE = 10,
};

/* What one call of wire_send() gave. */
struct wire_run {
    struct wire_batch rest; /* that has not arrived yet */
    STAILQ_ENTRY(wire_run) others;
    uint8_t bytes[];
};

static struct wire_batch next_batch(const struct wire *wire)
{
    struct wire_batch batch = STAILQ_FIRST(&wire->runs)->rest;
    if ((double)(batch.length - 1) * batch.byte_s > wire->longest_batch_s) {
        batch.length = (size_t)(wire->longest_batch_s / batch.byte_s) + 1;
        batch.ends_message = false;
    }
    return batch;
}

static double end_s(const struct wire_batch *batch)
{
    return batch->start_s + (double)batch->length * batch->byte_s;
}

static void await_batch(struct wire *wire)
{
    const struct wire_batch batch = next_batch(wire);
    alarm_set_at(&wire->alarm, end_s(&batch));
}

static void drop_first_run(struct wire *wire)
{
    struct wire_run *run = STAILQ_FIRST(&wire->runs);
    STAILQ_REMOVE_HEAD(&wire->runs, others);
    free(run);
}

static void on_due(void *owner)
{
    struct wire *wire = owner;
    struct wire_batch *rest = &STAILQ_FIRST(&wire->runs)->rest;
    const struct wire_batch batch = next_batch(wire);
    wire->count -= batch.length;
    wire->arrived(wire->owner, &batch);
    rest->bytes += batch.length;
    rest->length -= batch.length;
    rest->start_s = end_s(&batch);
    if (rest->length == 0)
        drop_first_run(wire);
    if (wire->count > 0)
        await_batch(wire);
}

void wire_init(struct wire *wire, void (*arrived)(void *owner, const struct wire_batch *batch),
               void *owner)
{
    *wire = (struct wire){arrived, owner, .longest_batch_s = 0.005,
                          .alarm = {.ring = on_due, .owner = wire}};
    STAILQ_INIT(&wire->runs);
}

size_t wire_room(const struct wire *wire)
{
    return WIRE_CAPACITY - wire->count;
}

void wire_send(struct wire *wire, const void *bytes, size_t length, uint32_t baud,
               bool ends_message)
{
    const bool was_idle = wire->count == 0;
    if (length > wire_room(wire))
        length = wire_room(wire);
    if (length == 0)
        return;
    struct wire_run *run = allocate(sizeof *run + length);
    run->rest = (struct wire_batch){
        .bytes = memcpy(run->bytes, bytes, length),
        .length = length,
        .baud = baud,
        .start_s = was_idle ? schedule_now_s() : wire->free_s,
        .byte_s = schedule_span_s((double)BITS_PER_BYTE / baud),
        .ends_message = ends_message,
    };
    STAILQ_INSERT_TAIL(&wire->runs, run, others);
    wire->count += length;
    wire->free_s = end_s(&run->rest);
    if (was_idle)
        await_batch(wire);
}

void wire_clear(struct wire *wire)
{
    alarm_cancel(&wire->alarm);
    while (!STAILQ_EMPTY(&wire->runs))
        drop_first_run(wire);
    wire->count = 0;
}
