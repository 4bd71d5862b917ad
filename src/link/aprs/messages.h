/* What both APRS links do for link/messages.h. */
#ifndef LORATNC_LINK_APRS_MESSAGES_H
#define LORATNC_LINK_APRS_MESSAGES_H

#include "link/aprs/clients.h"
#include "link/messages.h"

struct message_customs aprs_message_customs(const struct clients *clients, bool confirms);
bool aprs_message_check_peer(const struct clients *clients, const char *peer, struct problem *why);
void aprs_message_respell(char *text);
void aprs438_message_respell(char *text);
const char *aprs438_message_remark(const char *text);
/* As a line of text, which the link takes like a client's. */
void aprs_message_compose(const struct clients *clients, const char *path, struct message_try *try,
                          double answer_s);

/* Tells of a message, ack or rej for the station. With NULL for `way_back`, no ack is due. */
void aprs_message_hear(const struct clients *clients, const struct ltnc_aprs_report *report,
                       const char *way_back);
/* False if none is due. `ack` points into `line`. */
bool aprs_message_compose_ack(const struct clients *clients, const struct message_event *arrival,
                              const char *path, struct aprs_line *line, struct ltnc_tnc2 *ack);

#endif
