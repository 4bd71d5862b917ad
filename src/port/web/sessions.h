/* Who is logged in, and who must wait before guessing again. Pure: the caller brings the time. */
#ifndef LORATNC_PORT_WEB_SESSIONS_H
#define LORATNC_PORT_WEB_SESSIONS_H

#include "base/address.h"

enum {
    SESSION_TOKEN_BYTES = 24,
    SESSION_TOKEN_SIZE = 2 * SESSION_TOKEN_BYTES + 1, /* in hex */
    SESSION_LIFE_S = 7 * 24 * 3600,
    MAX_SESSIONS = 32,
    MAX_GUESSERS = 16,
};

/* Starts as zeros, and setting it to zeros ends them all. */
struct web_sessions {
    struct web_session {
        char token[SESSION_TOKEN_SIZE];
        double ends_at_s;
    } each[MAX_SESSIONS];
};

/* When all places are taken, the oldest session ends. */
void sessions_begin(struct web_sessions *sessions, const char token[SESSION_TOKEN_SIZE],
                    double now_s);
/* `token` is any text, or NULL. Set what it finds to zeros to end it. */
struct web_session *sessions_find(struct web_sessions *sessions, const char *token, double now_s);
size_t sessions_count(const struct web_sessions *sessions, double now_s);

/* Starts as zeros. The last place is shared by all for whom there is no other. */
struct guessers {
    struct guesser {
        struct in6_addr host;
        unsigned tries;
        double last_try_s;
    } each[MAX_GUESSERS];
};

/* Counts a try and returns 0, or returns how many seconds `peer` must still wait. */
double guessers_try(struct guessers *guessers, const union address *peer, double now_s);
/* `peer` knew the password. */
void guessers_forgive(struct guessers *guessers, const union address *peer, double now_s);

#endif
