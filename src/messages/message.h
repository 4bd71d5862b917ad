/* A person's message, as it is stored and shown. */
#ifndef LORATNC_MESSAGES_MESSAGE_H
#define LORATNC_MESSAGES_MESSAGE_H

#include "base/moment.h"
#include "link/messages.h"

enum {
    MESSAGE_LIFETIME_S = 24 * 3600, /* of one that waits to go */
    MESSAGE_DETAIL_SIZE = 256,
    MESSAGE_KEY_SIZE = 65,
};

/* The store has these numbers. */
enum message_state {
    MESSAGE_WAITING,
    MESSAGE_SENT,
    MESSAGE_CONFIRMED,
    MESSAGE_FAILED,
    MESSAGE_UNREAD, /* these two are of one that came in */
    MESSAGE_READ,
};

struct text_message {
    int64_t id; /* gives the order, whatever the clock says */
    enum message_state state;
    char peer[CALLSIGN_SIZE];
    char radio[NAME_SIZE];
    char link[NAME_SIZE];
    char air_id[AIR_ID_SIZE];
    uint32_t serial;                  /* as in struct message_try */
    double time_s;                    /* by the wall clock, for people */
    struct moment since;              /* when it came, or began to wait */
    bool is_attended;                 /* a client got it as it came */
    char detail[MESSAGE_DETAIL_SIZE]; /* why it is in its state, or empty */
    char key[MESSAGE_KEY_SIZE];       /* a client's, against sending it twice; or empty */
    char file[PATH_SIZE];             /* whose arrival it notes, or empty */
    size_t length;
    uint8_t text[MESSAGE_MAX_TEXT];
};

bool message_is_incoming(const struct text_message *message);
/* As loratnc-messages(7) describes it. */
json_t *message_to_json(const struct text_message *message);

#endif
