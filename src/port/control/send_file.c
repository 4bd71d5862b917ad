/* The `send-file` request. Its client reads the file, and gives each chunk when it is asked for. */
#include "base/memory.h"
#include "files/outgoing.h"
#include "port/control/session.h"

#include <stdlib.h>

static const double progress_interval_s = 0.5;

struct file_feed {
    struct outgoing_file *file;
    struct timer progress;
    size_t wanted, filled;
    uint8_t chunk[FILE_MAX_CHUNK];
};

static void release_feed(struct control_session *session)
{
    timer_stop(&session->feed->progress);
    free(session->feed);
    session->feed = NULL;
}

static void on_read(void *owner, uint32_t offset, size_t length)
{
    struct control_session *session = owner;
    session->feed->wanted = length;
    session->feed->filled = 0;
    control_reply(session, json_pack("{s:s, s:I, s:I}", "event", "read", "offset",
                                     (json_int_t)offset, "length", (json_int_t)length));
}

/* A chunk may still be on its way, and must not be taken for a request. */
static void on_ended(void *owner, json_t *reply)
{
    struct control_session *session = owner;
    release_feed(session);
    control_reply(session, reply);
    client_dismiss(session->client);
}

static void tell_progress(void *owner)
{
    struct control_session *session = owner;
    if (client_backlog(session->client) == 0) {
        json_t *event = outgoing_file_status(session->feed->file);
        json_object_set_new(event, "event", json_string("progress"));
        control_write(session, event);
    }
    timer_start(&session->feed->progress, progress_interval_s);
}

size_t control_take_file_bytes(struct control_session *session, const uint8_t *bytes, size_t length)
{
    struct file_feed *feed = session->feed;
    if (!feed || feed->filled == feed->wanted)
        return length; /* nothing was asked for: the LF of the request's CRLF, perhaps */
    const size_t count =
        length < feed->wanted - feed->filled ? length : feed->wanted - feed->filled;
    memcpy(feed->chunk + feed->filled, bytes, count);
    feed->filled += count;
    if (feed->filled == feed->wanted)
        outgoing_file_feed(feed->file, feed->chunk);
    return count;
}

void control_abandon_file(struct control_session *session)
{
    if (!session->feed)
        return;
    outgoing_file_cancel(session->feed->file);
    release_feed(session);
}

static bool can_send_files(const struct radio *radio)
{
    return files_can_use(radio_settings(radio));
}

void control_send_file(struct control_session *session)
{
    static const struct file_source source = {on_read, on_ended};
    const struct control_request *request = &session->request;
    struct radio *radio = control_choose_radio(session, can_send_files, "send files");
    struct problem why;
    if (!radio)
        return;
    struct outgoing_file *file = outgoing_file_start(session->running->files, radio, request->to,
                                                     &request->offer, &source, session, &why);
    if (!file) {
        control_refuse(session, "unsupported", why.text);
        return;
    }
    session->state = SESSION_SENDING_FILE;
    session->feed = allocate(sizeof *session->feed);
    session->feed->file = file;
    timer_init(&session->feed->progress, tell_progress, session);
    timer_start(&session->feed->progress, progress_interval_s);
    if (!radio_is_up(radio))
        control_write(session, control_radio_event(radio));
}
