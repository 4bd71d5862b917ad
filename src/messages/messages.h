/*
 * A station's messages, on every link that has them. It keeps what arrives before the link confirms
 * it, and sees what leaves through. Ports reach it by requests in JSON: loratnc-messages(7).
 */
#ifndef LORATNC_MESSAGES_MESSAGES_H
#define LORATNC_MESSAGES_MESSAGES_H

#include "radio/radio.h"

struct messages;

/* `configuration` is the station's file, or NULL. `changed` follows each change of the status. */
struct messages *messages_create(const char *configuration, void (*changed)(void));
/* At the start and after each reload. The radios must stay until they have been left. */
void messages_configure(struct messages *messages, const struct station *station,
                        struct radio *const *radios, size_t radio_count);
void messages_leave_radio(struct messages *messages, struct radio *radio);
/* After every radio has been left. Waits for the disk. */
void messages_destroy(struct messages *messages);

/* Gets a reply, which stays the caller's: { ok: true, ... } or { ok: false, reason, error }. */
struct message_asker {
    void (*answered)(void *owner, json_t *reply);
    void *owner;
};

/* "message", "messages", "conversations", "read", "cancel" and "retry". */
bool messages_know_verb(const char *verb);
/* For such a verb. Returns the reply, or NULL if that will come to the asker, from the loop. */
json_t *messages_request(struct messages *messages, const char *verb, json_t *members,
                         const struct message_asker *asker);

/* `changed` gets each new message and each new state, and says whether a client has taken it. */
void messages_watch(struct messages *messages, bool (*changed)(void *owner, json_t *message),
                    void *owner);
/* Ends the watching of `owner`, and the wait for its replies. Not from inside `changed`. */
void messages_forget(struct messages *messages, const void *owner);

/* Puts a line in the inbox, as if from `peer`, to say that the file `file_name` has arrived. */
void messages_note(struct messages *messages, const struct radio *radio, const char *peer,
                   const char *text, const char *file_name);
json_t *messages_status(const struct messages *messages);

#endif
