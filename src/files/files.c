#include "files/files.h"

#include "base/memory.h"
#include "files/incoming.h"
#include "files/outgoing.h"
#include "link/peers.h"

#include <assert.h>
#include <stdlib.h>

struct file_radio {
    LIST_ENTRY(file_radio) others;
    struct files *files;
    struct radio *radio;
    struct file_receiver *receiver;
};

const char files_sender_name[] = "files";

enum drop_reason files_transmit(struct radio *radio, const char *peer, uint32_t flow,
                                const struct file_frame *frame, const struct receipt *receipt,
                                struct problem *why)
{
    uint8_t bytes[FILE_MAX_FRAME];
    struct writer out = writer_of(bytes, sizeof bytes);
    file_frame_write(&out, frame);
    assert(!out.failed);
    return radio_send(radio, files_sender_name,
                      &(struct frame){bytes, out.length, FRAME_SERVICE, .to = peer, .flow = flow},
                      receipt, why);
}

static void pass_answer(const struct file_radio *at, const char *peer,
                        const struct file_frame *answer)
{
    for (size_t i = 0; i < MAX_OUTGOING_FILES; i++) {
        if (at->files->outgoing[i])
            outgoing_file_hear(at->files->outgoing[i], at->radio, peer, answer);
    }
}

static void on_service(void *owner, struct radio *radio, const struct frame *frame)
{
    const struct file_radio *at = owner;
    struct file_frame heard;
    if (frame->bytes[0] != SERVICE_FILES)
        return;
    if (!file_frame_read(frame->bytes, frame->length, &heard))
        radio_count_drop(radio, DROP_MALFORMED);
    else if (heard.type >= FILE_ACCEPT)
        pass_answer(at, frame->from, &heard);
    else if (at->receiver)
        file_receiver_hear(at->receiver, radio, frame->from, &heard);
    else if (heard.type != FILE_CANCEL)
        files_transmit(radio, frame->from, 0,
                       &(struct file_frame){FILE_REFUSE, heard.id, .refusal = REFUSAL_NO_PORT},
                       NULL, NULL);
}

static struct file_radio *find(const struct files *files, const struct radio *radio)
{
    struct file_radio *at = LIST_FIRST(&files->radios);
    while (at && at->radio != radio)
        at = LIST_NEXT(at, others);
    return at;
}

bool files_can_use(const struct radio_settings *radio)
{
    return radio->link->peers != NULL;
}

void files_join_radio(struct files *files, struct radio *radio)
{
    static const struct radio_handlers handlers = {.service = on_service};
    if (find(files, radio) || !files_can_use(radio_settings(radio)))
        return;
    struct file_radio *at = allocate(sizeof *at);
    *at = (struct file_radio){.files = files, .radio = radio};
    LIST_INSERT_HEAD(&files->radios, at, others);
    radio_subscribe(radio, &handlers, at);
    radio_settings(radio)->link->peers->offer(radio_link(radio), SERVICE_FILES, true);
}

void files_leave_radio(struct files *files, struct radio *radio)
{
    struct file_radio *at = find(files, radio);
    if (!at)
        return;
    assert(!at->receiver);
    for (size_t i = 0; i < MAX_OUTGOING_FILES; i++) {
        if (files->outgoing[i])
            outgoing_file_lose_radio(files->outgoing[i], radio);
    }
    radio_forget(radio, at);
    LIST_REMOVE(at, others);
    free(at);
}

void files_set_receiver(struct files *files, struct radio *radio, struct file_receiver *receiver)
{
    find(files, radio)->receiver = receiver;
}

json_t *files_status(const struct files *files)
{
    json_t *sending = json_array();
    for (size_t i = 0; i < MAX_OUTGOING_FILES; i++) {
        if (files->outgoing[i])
            json_array_append_new(sending, outgoing_file_status(files->outgoing[i]));
    }
    return json_pack("{s:I, s:I, s:o}", "sent", (json_int_t)files->sent, "failed",
                     (json_int_t)files->failed, "sending", sending);
}
