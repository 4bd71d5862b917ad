/* Answers to the messages that ask a station about itself, such as "?APRSV". */
#ifndef LORATNC_LINK_APRS_QUERIES_H
#define LORATNC_LINK_APRS_QUERIES_H

#include "link/aprs/router.h"

#include <loratnc/aprs.h>

enum {
    QUERY_ANSWER_SIZE = 52, /* one message on either link */
};

struct query {
    const struct ltnc_aprs_report *message;
    struct signal_report signal;
};

struct queries;

/* Both arguments must outlive it. */
struct queries *queries_create(const struct station *station, struct router *router);
void queries_destroy(struct queries *queries);

bool queries_know(const struct ltnc_aprs_report *message);
/* For a message that queries_know(). Both are false if its sender, or all, have asked too often. */
bool queries_would_answer(struct queries *queries, const struct ltnc_aprs_report *message);
bool queries_answer(struct queries *queries, const struct query *query,
                    char answer[QUERY_ANSWER_SIZE]);

#endif
