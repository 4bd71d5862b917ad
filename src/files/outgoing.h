/*
 * One file on its way to another station. It asks its source for a chunk at a time, so it needs no
 * access to the file, and no more memory for a large one.
 *
 *     OFFERING --accept--> SENDING --all has arrived--> CONFIRMING --done--> ENDED
 *
 * A lost frame, a station that has lost track and an answer that does not come all lead back to
 * OFFERING, where the other station says how much it has. A refusal ends it.
 */
#ifndef LORATNC_FILES_OUTGOING_H
#define LORATNC_FILES_OUTGOING_H

#include "files/files.h"

struct outgoing_file;

/* Neither is called from inside one of the source's own calls. */
struct file_source {
    /* To be answered with outgoing_file_feed(), now or later. There is one request at a time. */
    void (*read)(void *owner, uint32_t offset, size_t length);
    /*
     * The transfer is gone. `reply` is the source's to release: { ok: true, radio, to, name, size,
     * resumed_at, seconds }, or { ok: false, reason, error }.
     */
    void (*ended)(void *owner, json_t *reply);
};

/* NULL if it cannot even be tried. `source` must outlive it. */
struct outgoing_file *outgoing_file_start(struct files *files, struct radio *radio,
                                          const char *peer, const struct file_offer *offer,
                                          const struct file_source *source, void *owner,
                                          struct problem *why);
/* As many bytes as were asked for. */
void outgoing_file_feed(struct outgoing_file *file, const uint8_t *bytes);
/* Frees it, with no call to `ended`. The other station keeps what it has. */
void outgoing_file_cancel(struct outgoing_file *file);

/* As loratnc-files(7) describes an entry of files.sending. */
json_t *outgoing_file_status(const struct outgoing_file *file);

/* For files.c. Each ignores what does not concern this file. */
void outgoing_file_hear(struct outgoing_file *file, const struct radio *radio, const char *peer,
                        const struct file_frame *answer);
void outgoing_file_lose_radio(struct outgoing_file *file, const struct radio *radio);

#endif
