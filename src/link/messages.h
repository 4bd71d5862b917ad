/* What a link does for people's messages: its format, its limits and its customs. */
#ifndef LORATNC_LINK_MESSAGES_H
#define LORATNC_LINK_MESSAGES_H

#include "link/link.h"

enum {
    MESSAGE_MAX_TEXT = 4096,
    MESSAGE_MAX_FRAME = MESSAGE_MAX_TEXT + 16,
    AIR_ID_SIZE = 16,
};

/* A message as the air knows it. */
struct air_message {
    char peer[CALLSIGN_SIZE];
    char id[AIR_ID_SIZE]; /* the same in each repeat; empty if it has none */
    const uint8_t *text;
    size_t length;
};

/* What a link tells of a message, through its host. */
struct message_event {
    enum message_news {
        MESSAGE_ARRIVED,
        /* The others are about one of ours, and have no text. */
        MESSAGE_WAS_CONFIRMED,
        MESSAGE_WAS_REJECTED,
        MESSAGE_WAS_NOT_KEPT, /* for now */
        MESSAGE_WENT_UNANSWERED,
    } news;
    struct air_message message;

    /* The rest is for an arrival. */
    bool goes_to_clients; /* as a frame too */
    double copies_come_s; /* for this long, the same text with no ID is a copy */
    /* For the link's own `answer`. */
    struct link_host *host;
    char answer_id[AIR_ID_SIZE];
    const char *way_back; /* static */
};

struct message_customs {
    const char *characters;  /* for people: what a text may hold */
    size_t max_length;       /* in bytes */
    unsigned tries;          /* in a row, before the other station counts as away */
    bool calls_now_and_then; /* since its stations are silent unless called */
    bool confirms;           /* those that come in */
    const char *obstacle;    /* if set, why this radio cannot send messages, and the remedy */
};

/* One transmission of a message. */
struct message_try {
    struct air_message *message; /* the first try gives it its ID */
    uint32_t serial;             /* counts the messages to this peer, from a random start */
    unsigned number;             /* of the try in its row, from 0 */
    /* What the link makes of it: */
    uint8_t bytes[MESSAGE_MAX_FRAME];
    struct frame frame;
    /* From when the frame is settled. 0: that is its confirmation. INFINITY: the link will tell. */
    double patience_s;
};

struct message_operations {
    /* `peer` is NULL for the limit that holds for every station. */
    struct message_customs (*customs)(void *link, const char *peer);
    /* Whether that callsign, which is in capitals, can be sent a message and can confirm it. */
    bool (*check_peer)(const void *link, const char *peer, struct problem *why);
    /* Optional: rewrites a text, in place and to no greater length, as it would arrive. */
    void (*respell)(char *text);
    /* Optional: what else the sender should know about such a text, or NULL. */
    const char *(*remark)(const char *text);
    /* `answer_s` is how long one packet and its answer may take. False if it must wait a while. */
    bool (*compose)(void *link, struct message_try *try, double answer_s);
    /* Optional: no more is to be sent of a message that was composed. */
    void (*abandon)(void *link, const struct air_message *message);
    /* Follows each arrival, once it is on disk or with a client, or cannot be. It has no text. */
    void (*answer)(void *link, const struct message_event *arrival, bool is_safe);
};

/* For `respell`: turns each control character into a space, and takes spaces off both ends. */
void message_make_one_line(char *text);

#endif
