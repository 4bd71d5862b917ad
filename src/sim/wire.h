/* One direction of a UART. Each byte takes ten bit times to cross it. */
#ifndef LORATNC_SIM_WIRE_H
#define LORATNC_SIM_WIRE_H

#include "sim/schedule.h"

#include <stddef.h>
#include <stdint.h>

enum {
    WIRE_CAPACITY = 8192,
};

struct wire_byte {
    double due_s;
    uint32_t baud;
    uint8_t value;
    bool ends_message; /* so it must arrive on the dot; other bytes may come in batches */
};

struct wire {
    void (*arrived)(void *owner, const struct wire_byte *bytes, size_t count);
    void *owner;
    struct alarm alarm;
    size_t count;
    struct wire_byte bytes[WIRE_CAPACITY];
};

/* `arrived` gets at most one message at a time, and must leave this wire alone. */
void wire_init(struct wire *wire,
               void (*arrived)(void *owner, const struct wire_byte *bytes, size_t count),
               void *owner);
size_t wire_room(const struct wire *wire);
/* The byte is lost if there is no room. */
void wire_send(struct wire *wire, uint8_t value, uint32_t baud, bool ends_message);
void wire_clear(struct wire *wire);

#endif
