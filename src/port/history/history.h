/* The history port, for the ports that show what it keeps. */
#ifndef LORATNC_PORT_HISTORY_HISTORY_H
#define LORATNC_PORT_HISTORY_HISTORY_H

#include "port/history/views.h"
#include "port/port.h"

struct history_query;

/* One JSON object, or NULL and a failure. */
typedef void history_answer(void *owner, const char *json, const struct problem *failure);

/*
 * `answer` is called once, from the loop, and covers all that had passed when its first page was
 * asked for. NULL, with a problem, if the station keeps no history or too many questions wait.
 */
struct history_query *history_ask(const struct running_station *running,
                                  const struct history_question *question, history_answer *answer,
                                  void *owner, struct problem *problem);
/* Before its answer, which then does not come. */
void history_abandon(struct history_query *query);

#endif
