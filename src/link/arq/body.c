#include "link/arq/body.h"

#include "base/memory.h"

#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>

enum {
    RAW_WINDOW_BITS = -13, /* no wrapper, and a window as long as a frame */
    MEMORY_LEVEL = 6,
    SHORTEST_TO_DEFLATE = 8,
};

static struct header_contexts *contexts_for(struct body_memory *memory,
                                            const struct arq_label *label)
{
    struct header_contexts **contexts = label->is_express ? &memory->express : &memory->ordinary;
    if (label->is_shared)
        return NULL;
    if (!*contexts)
        *contexts = allocate(sizeof **contexts);
    return *contexts;
}

/* 0 unless it comes out shorter. */
static size_t deflated(const uint8_t *in, size_t length, uint8_t *out)
{
    z_stream stream = {.next_in = in, .avail_in = (uInt)length, .avail_out = (uInt)length};
    stream.next_out = out;
    if (length < SHORTEST_TO_DEFLATE ||
        deflateInit2(&stream, Z_BEST_COMPRESSION, Z_DEFLATED, RAW_WINDOW_BITS, MEMORY_LEVEL,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        return 0;
    const bool is_shorter = deflate(&stream, Z_FINISH) == Z_STREAM_END && stream.total_out < length;
    deflateEnd(&stream);
    return is_shorter ? stream.total_out : 0;
}

static size_t inflated(const uint8_t *in, size_t length, uint8_t out[BODY_SIZE])
{
    z_stream stream = {.next_in = in, .avail_in = (uInt)length, .avail_out = BODY_SIZE};
    stream.next_out = out;
    if (inflateInit2(&stream, RAW_WINDOW_BITS) != Z_OK)
        return 0;
    const bool is_whole = inflate(&stream, Z_FINISH) == Z_STREAM_END && stream.avail_in == 0;
    inflateEnd(&stream);
    return is_whole ? stream.total_out : 0;
}

enum arq_content arq_content_of(enum frame_protocol protocol)
{
    if (protocol == FRAME_IP)
        return ARQ_CONTENT_DATAGRAM;
    return protocol == FRAME_SERVICE ? ARQ_CONTENT_SERVICE : ARQ_CONTENT_FRAME;
}

size_t body_pack(struct body_memory *memory, struct arq_label *label, const uint8_t *frame,
                 size_t length, uint8_t body[BODY_SIZE])
{
    uint8_t compressed[BODY_SIZE];
    if (label->content == ARQ_CONTENT_DATAGRAM) {
        length = headers_compress(contexts_for(memory, label), frame, length, compressed);
        frame = compressed;
    }
    const size_t deflated_length = deflated(frame, length, body);
    label->is_deflated = deflated_length > 0;
    if (label->is_deflated)
        return deflated_length;
    memcpy(body, frame, length);
    return length;
}

size_t body_unpack(struct body_memory *memory, const struct arq_label *label, const uint8_t *body,
                   size_t length, uint8_t frame[FRAME_MAX_LENGTH])
{
    uint8_t plain[BODY_SIZE];
    if (label->is_deflated) {
        length = inflated(body, length, plain);
        body = plain;
    }
    if (length > 0 && label->content == ARQ_CONTENT_DATAGRAM)
        return headers_expand(contexts_for(memory, label), body, length, frame, FRAME_MAX_LENGTH);
    if (length > FRAME_MAX_LENGTH)
        return 0;
    memcpy(frame, body, length);
    return length;
}

size_t body_unpack_whole(const struct arq_piece *piece, enum arq_content content,
                         uint8_t frame[FRAME_MAX_LENGTH])
{
    if (!piece->is_first || !piece->is_last || piece->label.content != content)
        return 0;
    return body_unpack(&(struct body_memory){0}, &piece->label, piece->bytes, piece->length, frame);
}

void body_forget(struct body_memory *memory)
{
    free(memory->ordinary);
    free(memory->express);
    *memory = (struct body_memory){0};
}
