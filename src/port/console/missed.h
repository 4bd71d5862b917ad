/* What came while nobody was at the console: unread messages, and the latest chat for everyone. */
#ifndef LORATNC_PORT_CONSOLE_MISSED_H
#define LORATNC_PORT_CONSOLE_MISSED_H

#include "port/console/session.h"

struct missed_lines;

struct missed_lines *missed_create(const struct port *port, const struct server *server);
void missed_destroy(struct missed_lines *missed);
/* For each packet that the node shows. */
void missed_note_packet(struct missed_lines *missed, const uint8_t *text, size_t length);
/* For a client that has just come. End it with messages_forget(). */
void missed_show(struct missed_lines *missed, struct session *session);

#endif
