/* A body is a frame as it travels: with its IP headers compressed, and deflated if that pays. */
#ifndef LORATNC_LINK_ARQ_BODY_H
#define LORATNC_LINK_ARQ_BODY_H

#include "base/frame.h"
#include "link/arq/packet.h"
#include "link/ip/headers.h"

enum {
    BODY_MAX_GROWTH = HEADERS_MAX_GROWTH,
    BODY_CHECK_BYTES = 2,
    BODY_SIZE = FRAME_MAX_LENGTH + BODY_MAX_GROWTH + BODY_CHECK_BYTES,
};

/* What one direction of a session remembers of IP headers. It starts zeroed. */
struct body_memory {
    struct header_contexts *ordinary;
    struct header_contexts *express; /* these overtake, so they need a history of their own */
};

enum arq_content arq_content_of(enum frame_protocol protocol);
/* Sets `label->is_deflated`, and returns the body's length. */
size_t body_pack(struct body_memory *memory, struct arq_label *label, const uint8_t *frame,
                 size_t length, uint8_t body[BODY_SIZE]);
/* Returns the frame's length, or 0 if the body is bad or stands for too much. */
size_t body_unpack(struct body_memory *memory, const struct arq_label *label, const uint8_t *body,
                   size_t length, uint8_t frame[FRAME_MAX_LENGTH]);
/* Likewise, and 0 unless the piece is a whole body of that content. Not for datagrams. */
size_t body_unpack_whole(const struct arq_piece *piece, enum arq_content content,
                         uint8_t frame[FRAME_MAX_LENGTH]);
void body_forget(struct body_memory *memory);

#endif
