/* One direction of a UART. Each byte takes ten bit times to cross it. */
#ifndef LORATNC_SIM_WIRE_H
#define LORATNC_SIM_WIRE_H

#include "sim/schedule.h"

#include <stddef.h>
#include <stdint.h>

enum {
    WIRE_CAPACITY = 8192,
};

/* Bytes that follow each other with no gap. */
struct wire_batch {
    const uint8_t *bytes;
    size_t length;
    uint32_t baud;
    double start_s; /* of the first bit */
    double byte_s;
    bool ends_message;
};

struct wire {
    void (*arrived)(void *owner, const struct wire_batch *batch);
    void *owner;
    double longest_batch_s; /* a long message arrives in pieces, as through a USB adapter */
    struct alarm alarm;
    size_t count;
    double free_s; /* when the last byte that it was given has crossed */
    STAILQ_HEAD(, wire_run) runs;
};

/* `arrived` gets at most one message at a time, and must leave this wire alone. */
void wire_init(struct wire *wire, void (*arrived)(void *owner, const struct wire_batch *batch),
               void *owner);
size_t wire_room(const struct wire *wire);
/* What it has no room for is lost. */
void wire_send(struct wire *wire, const void *bytes, size_t length, uint32_t baud,
               bool ends_message);
void wire_clear(struct wire *wire);

#endif
