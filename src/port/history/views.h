/* What can be asked of the history. loratnc-history(7) describes each answer. */
#ifndef LORATNC_PORT_HISTORY_VIEWS_H
#define LORATNC_PORT_HISTORY_VIEWS_H

#include "base/sql.h"

#include <stdio.h>

enum {
    HISTORY_TEXT_SIZE = 128,
};

enum history_view {
    VIEW_PACKETS,   /* oldest first */
    VIEW_POSITIONS, /* the packets that have one, station by station */
    VIEW_STATIONS,
    VIEW_SEARCH, /* newest first */
    VIEW_MAP,
    VIEW_PLOTS,
};

/* A text may be empty. */
struct history_question {
    enum history_view view;
    double since_s; /* 1970 */
    char station[HISTORY_TEXT_SIZE];
    char text[HISTORY_TEXT_SIZE];  /* to search for */
    char after[HISTORY_TEXT_SIZE]; /* the "next" of the last answer */
    bool shows_messages;
};

/* Writes one JSON object, with no newline. For the store's thread. */
void history_write_view(struct sql *sql, const struct history_question *question, double now_s,
                        FILE *out);

#endif
