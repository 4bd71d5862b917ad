/* Data that waits on a connection, in the pieces in which it came. Its owner bounds it. */
#ifndef LORATNC_PORT_AGWPE_AX25_BUFFER_H
#define LORATNC_PORT_AGWPE_AX25_BUFFER_H

#include <stddef.h>
#include <stdint.h>

enum {
    AX25_PID_SEGMENT = 0x08,
    AX25_FIRST_SEGMENT = 0x80, /* the rest of that byte counts the segments to come */
    AX25_MAX_PACKET = 4096,    /* of a protocol other than text, whose bounds are kept */
};

struct piece {
    struct piece *next;
    size_t length;
    uint8_t pid;
    uint8_t bytes[];
};

/* Start it zeroed. */
struct buffer {
    struct piece *first;
    struct piece *last;
    size_t taken; /* of the first */
    size_t bytes; /* that are left */
    size_t pieces;
};

/* Release it with free(). */
struct piece *piece_of(uint8_t pid, const uint8_t *bytes, size_t length);

void buffer_add(struct buffer *buffer, uint8_t pid, const uint8_t *bytes, size_t length);
/* Takes from the first piece only, which must exist. Returns how many bytes. */
size_t buffer_take(struct buffer *buffer, uint8_t *out, size_t most);
/* The memory that it holds. */
size_t buffer_size(const struct buffer *buffer);
void buffer_clear(struct buffer *buffer);

#endif
