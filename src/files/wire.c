#include "files/wire.h"

#include "files/name.h"
#include "link/peers.h"

static void read_name(struct reader *in, char name[FILE_NAME_SIZE])
{
    const size_t length = in->left;
    file_name_make_safe(read_span(in, length), length, name);
}

static void read_offer(struct reader *in, struct file_offer *offer)
{
    offer->size = read_number(in, 4);
    for (size_t i = 0; i < FILE_HASH_SIZE; i++)
        offer->hash[i] = read_byte(in);
    read_name(in, offer->name);
}

bool file_frame_read(const uint8_t *bytes, size_t length, struct file_frame *frame)
{
    struct reader in = reader_of(bytes, length);
    const uint8_t service = read_byte(&in), type = read_byte(&in);
    *frame = (struct file_frame){type, (uint16_t)read_number(&in, 2), .data = NULL};
    if (type == FILE_OFFER)
        read_offer(&in, &frame->offer);
    if (type == FILE_DONE)
        read_name(&in, frame->offer.name);
    if (type == FILE_DATA || type == FILE_ACCEPT)
        frame->offset = read_number(&in, 4);
    if (type == FILE_REFUSE) {
        frame->refusal = read_byte(&in);
        frame->limit = read_number(&in, 4);
    }
    frame->data = in.next;
    frame->length = type == FILE_DATA ? in.left : 0;
    return !in.failed && service == SERVICE_FILES && type >= FILE_OFFER && type <= FILE_REFUSE;
}

void file_frame_write(struct writer *out, const struct file_frame *frame)
{
    const enum file_frame_type type = frame->type;
    write_byte(out, SERVICE_FILES);
    write_byte(out, (uint8_t)type);
    write_number(out, frame->id, 2);
    if (type == FILE_OFFER) {
        write_number(out, frame->offer.size, 4);
        write_bytes(out, frame->offer.hash, FILE_HASH_SIZE);
    }
    if (type == FILE_OFFER || type == FILE_DONE)
        write_text(out, frame->offer.name);
    if (type == FILE_DATA || type == FILE_ACCEPT)
        write_number(out, frame->offset, 4);
    if (type == FILE_REFUSE) {
        write_byte(out, (uint8_t)frame->refusal);
        write_number(out, frame->limit, 4);
    }
    write_bytes(out, frame->data, frame->length);
}

const char *file_refusal_name(enum file_refusal refusal)
{
    static const char *const names[REFUSAL_COUNT] = {
        [REFUSAL_NO_PORT] = "no_files_port",
        [REFUSAL_NOT_ALLOWED] = "not_allowed",
        [REFUSAL_TOO_LARGE] = "too_large",
        [REFUSAL_NO_ROOM] = "no_room",
        [REFUSAL_DISK_FULL] = "disk_full",
        [REFUSAL_DISK_FAILED] = "disk_failed",
        [REFUSAL_BUSY] = "busy",
        [REFUSAL_DAMAGED] = "damaged",
        [REFUSAL_LOST_TRACK] = "lost_track",
    };
    return refusal < REFUSAL_COUNT && names[refusal] ? names[refusal] : "refused";
}
