/* The frames in which two stations pass a file. docs/arq.md specifies them. */
#ifndef LORATNC_FILES_WIRE_H
#define LORATNC_FILES_WIRE_H

#include "codec/cursor.h"

enum {
    FILE_HASH_SIZE = 32, /* SHA-256 */
    FILE_NAME_SIZE = 256,
    FILE_MAX_SIZE = 2000000000,
    FILE_MAX_CHUNK = 4096, /* the most of a file that one frame stands for */
    FILE_MAX_FRAME = FILE_MAX_CHUNK + 64,
};

enum file_frame_type {
    FILE_OFFER = 1,
    FILE_DATA,
    FILE_CANCEL,
    /* The others come from the station that takes the file. */
    FILE_ACCEPT,
    FILE_DONE,
    FILE_REFUSE,
};

enum file_refusal {
    REFUSAL_NONE,
    REFUSAL_NO_PORT,
    REFUSAL_NOT_ALLOWED,
    REFUSAL_TOO_LARGE,
    REFUSAL_NO_ROOM,
    REFUSAL_DISK_FULL,
    REFUSAL_DISK_FAILED,
    REFUSAL_BUSY,
    REFUSAL_DAMAGED,
    REFUSAL_LOST_TRACK, /* a new offer mends that */
    REFUSAL_COUNT,
};

/* A file, as its sender describes it. */
struct file_offer {
    uint32_t size;
    uint8_t hash[FILE_HASH_SIZE];
    char name[FILE_NAME_SIZE];
};

struct file_frame {
    enum file_frame_type type;
    uint16_t id;               /* of the offer */
    struct file_offer offer;   /* FILE_DONE has only the name */
    uint32_t offset;           /* FILE_DATA and FILE_ACCEPT */
    enum file_refusal refusal; /* may be one that a later release has added */
    uint32_t limit;            /* the largest size that would have been taken, or 0 */
    const uint8_t *data;       /* deflated; not owned */
    size_t length;
};

/* Both include the service's byte. A name comes out as file_name_make_safe() leaves it. */
bool file_frame_read(const uint8_t *bytes, size_t length, struct file_frame *frame);
void file_frame_write(struct writer *out, const struct file_frame *frame);

/* As the status and the control socket spell it: "too_large". */
const char *file_refusal_name(enum file_refusal refusal);

#endif
