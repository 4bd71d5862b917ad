#include "base/stream.h"

#include "base/memory.h"

#include <assert.h>
#include <errno.h>
#include <ev.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    READ_SIZE = 4096,
};

/* Allocated only while it holds something, so an idle client costs next to nothing. */
struct stream_buffer {
    uint8_t *bytes;
    size_t capacity;
    size_t start;
    size_t length;
};

struct stream {
    ev_io readable;
    ev_io writable;
    const struct stream_handlers *handlers;
    void *owner;
    struct stream_buffer untaken;
    struct stream_buffer unwritten;
    size_t output_limit;
    bool paused;
    bool ended;
    bool reader_gone;
    bool delivering;
    bool closed;
};

static void buffer_consume(struct stream_buffer *buffer, size_t count)
{
    buffer->start += count;
    buffer->length -= count;
    if (buffer->length == 0) {
        free(buffer->bytes);
        *buffer = (struct stream_buffer){0};
    }
}

static void buffer_append(struct stream_buffer *buffer, const uint8_t *bytes, size_t count)
{
    const size_t needed = buffer->length + count;
    if (count == 0)
        return;
    if (buffer->start + needed > buffer->capacity) {
        const size_t capacity = needed + needed / 4;
        uint8_t *larger = allocate(capacity);
        if (buffer->bytes)
            memcpy(larger, buffer->bytes + buffer->start, buffer->length);
        free(buffer->bytes);
        *buffer = (struct stream_buffer){larger, capacity, .length = buffer->length};
    }
    memcpy(buffer->bytes + buffer->start + buffer->length, bytes, count);
    buffer->length += count;
}

static void destroy(struct stream *stream)
{
    free(stream->untaken.bytes);
    free(stream->unwritten.bytes);
    free(stream);
}

static size_t deliver(struct stream *stream, const uint8_t *bytes, size_t length)
{
    size_t taken = 0;
    while (taken < length && !stream->paused) {
        const size_t count = stream->handlers->input(stream->owner, bytes + taken, length - taken);
        taken += count;
        if (count == 0)
            stream_pause(stream);
    }
    return taken;
}

static void read_and_deliver(struct stream *stream)
{
    uint8_t bytes[READ_SIZE];
    const ssize_t count = read(stream->readable.fd, bytes, sizeof bytes);
    if (count > 0) {
        const size_t taken = deliver(stream, bytes, (size_t)count);
        buffer_append(&stream->untaken, bytes + taken, (size_t)count - taken);
    } else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
        const int error = count == 0 ? 0 : errno;
        stream->ended = true;
        stream_pause(stream);
        stream->handlers->ended(stream->owner, error);
    }
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct stream *stream = watcher->data;
    struct stream_buffer *untaken = &stream->untaken;
    stream->delivering = true;
    if (untaken->length > 0)
        buffer_consume(untaken, deliver(stream, untaken->bytes + untaken->start, untaken->length));
    else
        read_and_deliver(stream);
    stream->delivering = false;
    if (stream->closed)
        destroy(stream);
}

/* How many bytes are done with. A reader that has gone takes them all. */
static size_t write_some(struct stream *stream, const uint8_t *bytes, size_t length)
{
    const ssize_t count = write(stream->writable.fd, bytes, length);
    if (count >= 0)
        return (size_t)count;
    stream->reader_gone = errno != EAGAIN && errno != EINTR;
    return stream->reader_gone ? length : 0;
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct stream *stream = watcher->data;
    struct stream_buffer *output = &stream->unwritten;
    const size_t count = write_some(stream, output->bytes + output->start, output->length);
    /* A hung-up pty polls as writable for ever, yet takes nothing. */
    const bool hung_up = count == 0 && stream_is_hung_up(watcher->fd);
    buffer_consume(output, hung_up ? output->length : count);
    if (output->length > 0)
        return;
    ev_io_stop(loop, watcher);
    if (stream->handlers->drained)
        stream->handlers->drained(stream->owner);
}

bool stream_is_hung_up(int fd)
{
    struct pollfd state = {.fd = fd};
    return poll(&state, 1, 0) == 1 && (state.revents & POLLHUP);
}

struct stream *stream_open(int fd, size_t output_limit, const struct stream_handlers *handlers,
                           void *owner)
{
    struct stream *stream = allocate(sizeof *stream);
    *stream = (struct stream){.handlers = handlers, .owner = owner, .output_limit = output_limit};
    ev_io_init(&stream->readable, on_readable, fd, EV_READ);
    ev_io_init(&stream->writable, on_writable, fd, EV_WRITE);
    stream->readable.data = stream->writable.data = stream;
    ev_io_start(EV_DEFAULT, &stream->readable);
    return stream;
}

void stream_close(struct stream *stream)
{
    stream_pause(stream);
    stream_discard_output(stream);
    stream->closed = true;
    if (!stream->delivering)
        destroy(stream);
}

bool stream_write(struct stream *stream, const void *bytes, size_t length)
{
    struct stream_buffer *output = &stream->unwritten;
    if (stream->reader_gone || length > stream->output_limit - output->length)
        return false;
    const size_t written = output->length == 0 ? write_some(stream, bytes, length) : 0;
    if (written < length) {
        buffer_append(output, (const uint8_t *)bytes + written, length - written);
        ev_io_start(EV_DEFAULT, &stream->writable);
    }
    return !stream->reader_gone;
}

bool stream_reader_is_gone(const struct stream *stream)
{
    return stream->reader_gone;
}

size_t stream_backlog(const struct stream *stream)
{
    return stream->unwritten.length;
}

size_t stream_memory(const struct stream *stream)
{
    return stream->unwritten.capacity;
}

void stream_discard_output(struct stream *stream)
{
    buffer_consume(&stream->unwritten, stream->unwritten.length);
    ev_io_stop(EV_DEFAULT, &stream->writable);
}

void stream_pause(struct stream *stream)
{
    stream->paused = true;
    ev_io_stop(EV_DEFAULT, &stream->readable);
}

void stream_resume(struct stream *stream)
{
    if (stream->ended || !stream->paused)
        return;
    stream->paused = false;
    ev_io_start(EV_DEFAULT, &stream->readable);
    if (stream->untaken.length > 0)
        ev_feed_event(EV_DEFAULT, &stream->readable, EV_READ);
}

void stream_read_ahead(struct stream *stream, size_t limit)
{
    uint8_t bytes[READ_SIZE];
    ssize_t count = 0;
    assert(stream->paused && !stream->delivering);
    /* The end of the input is left for the next read to find again. */
    while (!stream->ended && stream->untaken.length < limit &&
           (count = read(stream->readable.fd, bytes, sizeof bytes)) > 0)
        buffer_append(&stream->untaken, bytes, (size_t)count);
}

const uint8_t *stream_untaken(const struct stream *stream, size_t *length)
{
    *length = stream->untaken.length;
    return *length > 0 ? stream->untaken.bytes + stream->untaken.start : NULL;
}
