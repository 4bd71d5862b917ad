/* The tool's requests about messages, and how it shows one. Each json_t it returns is the caller's.
 */
#ifndef LORATNC_CLI_MESSAGES_OFFICE_H
#define LORATNC_CLI_MESSAGES_OFFICE_H

#include "base/problem.h"

#include <jansson.h>

/* Takes over `members`, which is NULL if they were not UTF-8. The reply, or NULL if refused. */
json_t *office_ask(const char *command, json_t *members, struct problem *problem);
/* Likewise, for `message`. `text` goes in as many parts as it needs. */
json_t *office_send(json_t *members, const char *text, struct problem *problem);
/* Marks as read what lies between the two IDs, both included. `peer` may be NULL. */
bool office_mark_read(const char *peer, json_int_t first, json_int_t last, struct problem *problem);

/* A socket on which new messages and states come, or negative. Either filter may be NULL. */
int office_follow(const char *peer, const char *direction, struct problem *problem);
/* Waits for the next. NULL if the daemon has gone. */
json_t *office_next(int socket);

json_int_t message_id(const json_t *message);
bool message_is(const json_t *message, const char *state);
bool message_came_in(const json_t *message);
/* "14:05" for today, and with the date for another day. */
const char *message_time(const json_t *message, char text[32]);
/* Writes the text from column `indent`, where each further line starts too. No newline ends it. */
void message_show_text(const json_t *message, size_t indent);

#endif
