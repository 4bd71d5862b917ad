/* Takes the files that other stations offer, into one folder. Its disk work is done off the loop.
 */
#ifndef LORATNC_FILES_INCOMING_H
#define LORATNC_FILES_INCOMING_H

#include "files/files.h"

enum {
    MAX_FILE_SENDERS = 32,
};

struct file_senders {
    char callsigns[MAX_FILE_SENDERS][CALLSIGN_SIZE];
    size_t count; /* 0: anyone */
};

struct file_rules {
    char directory[PATH_SIZE];
    double max_file_mb;
    double max_total_mb;
    struct file_senders senders;
};

struct file_receiver_handlers {
    void (*arrived)(void *owner, struct radio *radio, const char *peer, const char *name,
                    uint32_t size);
};

/* `name` starts its log lines. It, the rules and the handlers must outlive the receiver. */
struct file_receiver *file_receiver_open(const char *name, const struct file_rules *rules,
                                         const struct file_receiver_handlers *handlers,
                                         void *owner);
/* Returns at once. What has come of unfinished files stays on the disk. */
void file_receiver_close(struct file_receiver *receiver);

/* An offer, data or a cancellation. The radio must stay until the receiver is closed. */
void file_receiver_hear(struct file_receiver *receiver, struct radio *radio, const char *peer,
                        const struct file_frame *frame);
/* As loratnc-files(7) describes it. Also has the folder looked at again. */
void file_receiver_add_status(struct file_receiver *receiver, json_t *status);

#endif
