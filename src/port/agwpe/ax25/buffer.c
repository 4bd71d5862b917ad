#include "port/agwpe/ax25/buffer.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

struct piece *piece_of(uint8_t pid, const uint8_t *bytes, size_t length)
{
    struct piece *piece = allocate(sizeof *piece + length);
    piece->length = length;
    piece->pid = pid;
    if (length > 0)
        memcpy(piece->bytes, bytes, length);
    return piece;
}

void buffer_add(struct buffer *buffer, uint8_t pid, const uint8_t *bytes, size_t length)
{
    if (length == 0)
        return;
    struct piece *piece = piece_of(pid, bytes, length);
    *(buffer->first ? &buffer->last->next : &buffer->first) = piece;
    buffer->last = piece;
    buffer->bytes += length;
    buffer->pieces++;
}

static void drop_first(struct buffer *buffer)
{
    struct piece *first = buffer->first;
    buffer->first = first->next;
    buffer->bytes -= first->length - buffer->taken;
    buffer->taken = 0;
    buffer->pieces--;
    free(first);
}

size_t buffer_take(struct buffer *buffer, uint8_t *out, size_t most)
{
    assert(buffer->first);
    const size_t left = buffer->first->length - buffer->taken, count = left < most ? left : most;
    memcpy(out, buffer->first->bytes + buffer->taken, count);
    buffer->taken += count;
    buffer->bytes -= count;
    if (count == left)
        drop_first(buffer);
    return count;
}

size_t buffer_size(const struct buffer *buffer)
{
    return buffer->bytes + buffer->pieces * sizeof(struct piece);
}

void buffer_clear(struct buffer *buffer)
{
    while (buffer->first)
        drop_first(buffer);
}
