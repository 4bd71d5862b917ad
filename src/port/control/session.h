/* One client of the control socket, and the commands that it may give. */
#ifndef LORATNC_PORT_CONTROL_SESSION_H
#define LORATNC_PORT_CONTROL_SESSION_H

#include "base/clock.h"
#include "base/lines.h"
#include "port/control/request.h"
#include "port/history/history.h"

enum session_state {
    SESSION_IDLE,
    SESSION_SENDING, /* its frame is not yet settled, and its next request waits for that */
    SESSION_PINGING, /* likewise, for its ping */
    SESSION_READING_HISTORY,
    SESSION_SENDING_FILE, /* its input is the file's bytes */
    SESSION_ASKING,       /* likewise, for the store */
    SESSION_MONITORING,   /* packets or messages */
};

struct control_session {
    const struct running_station *running;
    struct client *client;
    enum session_state state;
    struct control_request request;
    struct line_reader lines;
    char line[REQUEST_LINE_SIZE];

    struct radio *sending_radio;
    struct room_waiter waiter;
    struct timer check;
    struct history_query *history_query;
    struct file_feed *feed;

    bool radio_was_up[MAX_RADIOS];
    uint64_t lost_events;

    json_t *text_so_far; /* of a message that comes in parts */
};

/* Takes `message`. False if the client has fallen too far behind. */
bool control_write(struct control_session *session, json_t *message);
/* Likewise, but hangs up rather than leave the client waiting for a reply that was lost. */
void control_reply(struct control_session *session, json_t *reply);
/* `reason` is for programs, `error` for people. */
void control_refuse(struct control_session *session, const char *reason, const char *error);

/* The radio that the request names. NULL, after a refusal, if there is none such. */
struct radio *control_named_radio(struct control_session *session);

/* Likewise, or else the only one that is able to `verb`. If none is, the first, to word the
 * refusal. */
struct radio *control_choose_radio(struct control_session *session,
                                   bool (*is_able)(const struct radio *radio), const char *verb);

/* The event that tells whether a radio is up, and if not, why. */
json_t *control_radio_event(struct radio *radio);

void control_monitor(struct control_session *session);
void control_send(struct control_session *session);
/* For a client that leaves while it is sending. */
void control_abandon_send(struct control_session *session);
void control_send_file(struct control_session *session);
/* Returns how many it took. */
size_t control_take_file_bytes(struct control_session *session, const uint8_t *bytes,
                               size_t length);
void control_abandon_file(struct control_session *session);
void control_ping(struct control_session *session);
void control_abandon_ping(struct control_session *session);
void control_history(struct control_session *session);
void control_reload(struct control_session *session);
void control_messages(struct control_session *session);
void control_follow(struct control_session *session);
void control_leave_messages(struct control_session *session);

#endif
