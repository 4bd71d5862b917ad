/* A non-blocking descriptor on the loop, with bounded output and input that can pause. */
#ifndef LORATNC_BASE_STREAM_H
#define LORATNC_BASE_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct stream;

/* Called from the loop only, never from inside a stream function. Either may close the stream. */
struct stream_handlers {
    /* Returns how many bytes it took. The rest come again, after stream_resume() if paused. */
    size_t (*input)(void *owner, const uint8_t *bytes, size_t length);
    /* No more input will come. `error` is an errno, or 0 for a clean end. */
    void (*ended)(void *owner, int error);
    /* Optional: output that had to wait is now written, or its reader has gone. */
    void (*drained)(void *owner);
};

/* The caller still owns `fd`, and closes it after stream_close(). */
struct stream *stream_open(int fd, size_t output_limit, const struct stream_handlers *handlers,
                           void *owner);
void stream_close(struct stream *stream);

/* All or nothing: false if the bytes do not fit behind those waiting, or the reader has gone. */
bool stream_write(struct stream *stream, const void *bytes, size_t length);
bool stream_reader_is_gone(const struct stream *stream);
size_t stream_backlog(const struct stream *stream);
/* The bytes that it has allocated for its backlog. */
size_t stream_memory(const struct stream *stream);
void stream_discard_output(struct stream *stream);

void stream_pause(struct stream *stream);
void stream_resume(struct stream *stream);
/* While it is paused, and not from a handler: reads on, until that many bytes are untaken. */
void stream_read_ahead(struct stream *stream, size_t limit);
const uint8_t *stream_untaken(const struct stream *stream, size_t *length);

/* Whether nobody has the other end of `fd` open. */
bool stream_is_hung_up(int fd);

#endif
