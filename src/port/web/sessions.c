#include "port/web/sessions.h"

#include <math.h>
#include <nettle/memops.h>
#include <string.h>

enum {
    FREE_TRIES = 5,
    LONGEST_WAIT_S = 60,
    FORGET_GUESSER_S = 900,
};

void sessions_begin(struct web_sessions *sessions, const char token[SESSION_TOKEN_SIZE],
                    double now_s)
{
    struct web_session *oldest = sessions->each;
    for (size_t i = 1; i < MAX_SESSIONS; i++) {
        if (sessions->each[i].ends_at_s < oldest->ends_at_s)
            oldest = &sessions->each[i];
    }
    memcpy(oldest->token, token, SESSION_TOKEN_SIZE);
    oldest->ends_at_s = now_s + SESSION_LIFE_S;
}

struct web_session *sessions_find(struct web_sessions *sessions, const char *token, double now_s)
{
    if (!token || strlen(token) != SESSION_TOKEN_SIZE - 1)
        return NULL;
    for (size_t i = 0; i < MAX_SESSIONS; i++) {
        struct web_session *session = &sessions->each[i];
        if (session->ends_at_s > now_s && memeql_sec(session->token, token, SESSION_TOKEN_SIZE))
            return session;
    }
    return NULL;
}

size_t sessions_count(const struct web_sessions *sessions, double now_s)
{
    size_t count = 0;
    for (size_t i = 0; i < MAX_SESSIONS; i++)
        count += sessions->each[i].ends_at_s > now_s;
    return count;
}

static struct in6_addr host_of(const union address *peer)
{
    struct in6_addr host = {0};
    if (peer->any.sa_family == AF_INET6)
        return peer->v6.sin6_addr;
    memcpy(&host, &peer->v4.sin_addr, sizeof peer->v4.sin_addr);
    return host;
}

static struct guesser *guesser_of(struct guessers *guessers, const union address *peer,
                                  double now_s)
{
    const struct in6_addr host = host_of(peer);
    struct guesser *found = &guessers->each[MAX_GUESSERS - 1];
    for (size_t i = MAX_GUESSERS; i-- > 0;) {
        struct guesser *guesser = &guessers->each[i];
        if (now_s - guesser->last_try_s > FORGET_GUESSER_S)
            guesser->tries = 0;
        if (guesser->tries == 0)
            found = guesser;
        else if (IN6_ARE_ADDR_EQUAL(&guesser->host, &host))
            return guesser;
    }
    found->host = host;
    return found;
}

double guessers_try(struct guessers *guessers, const union address *peer, double now_s)
{
    struct guesser *guesser = guesser_of(guessers, peer, now_s);
    const double pause_s =
        guesser->tries < FREE_TRIES ? 0 : fmin(exp2(guesser->tries - FREE_TRIES), LONGEST_WAIT_S);
    if (now_s < guesser->last_try_s + pause_s)
        return guesser->last_try_s + pause_s - now_s;
    guesser->tries++;
    guesser->last_try_s = now_s;
    return 0;
}

void guessers_forgive(struct guessers *guessers, const union address *peer, double now_s)
{
    guesser_of(guessers, peer, now_s)->tries = 0;
}
