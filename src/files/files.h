/*
 * A station's file transfers, on the links that know their peers. Any station can send. It takes
 * files only on a radio that has a receiver, and tells the others so.
 */
#ifndef LORATNC_FILES_FILES_H
#define LORATNC_FILES_FILES_H

#include "files/wire.h"
#include "radio/radio.h"

enum {
    MAX_OUTGOING_FILES = 4,
};

/* Others may read it. It starts zeroed. */
struct files {
    LIST_HEAD(, file_radio) radios;
    struct outgoing_file *outgoing[MAX_OUTGOING_FILES];
    uint64_t sent;
    uint64_t failed;
};

/* For each radio of the station, once or more. It must stay until it has been left. */
void files_join_radio(struct files *files, struct radio *radio);
/* Its receiver must have gone. The files that go out on it fail. */
void files_leave_radio(struct files *files, struct radio *radio);
bool files_can_use(const struct radio_settings *radio);

/* The receiver of a radio that has been joined, or NULL for none. */
struct file_receiver;
void files_set_receiver(struct files *files, struct radio *radio, struct file_receiver *receiver);

/* { sent, failed, sending: [ see outgoing_file_status() ] } */
json_t *files_status(const struct files *files);

/* For both ends of a transfer. Flow 0 is for answers. The rest is as in radio_send(). */
extern const char files_sender_name[];
enum drop_reason files_transmit(struct radio *radio, const char *peer, uint32_t flow,
                                const struct file_frame *frame, const struct receipt *receipt,
                                struct problem *why);

#endif
