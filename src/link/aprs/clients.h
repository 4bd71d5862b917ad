/* The side of an APRS link that faces clients: their frames and text as TNC2 lines, and back. */
#ifndef LORATNC_LINK_APRS_CLIENTS_H
#define LORATNC_LINK_APRS_CLIENTS_H

#include "link/aprs/compose.h"

enum {
    APRS_MAX_MESSAGE_TEXT = 67,
};

struct clients {
    struct link_host *host;
    const struct link_type *type;
    const void *settings; /* the link's */
    unsigned last_message_id;
};

struct clients clients_of(struct link_host *host, const struct link_type *type,
                          const void *settings);
struct own_header clients_own_header(const struct clients *clients, const char *path);

/*
 * A KISS frame must be a UI frame. Text with an addressee becomes a message from the station;
 * other text is a TNC2 line already, or becomes its status. `packet` points into `line`.
 */
enum drop_reason clients_read(struct clients *clients, const struct frame *frame,
                              struct aprs_line *line, struct ltnc_tnc2 *packet,
                              struct problem *why);
enum drop_reason clients_deliver(const struct clients *clients, const struct ltnc_tnc2 *packet);
void clients_describe(const struct clients *clients, const struct ltnc_tnc2 *packet,
                      struct packet_summary *summary);
void clients_note_server_line(const struct ltnc_tnc2 *packet, struct packet_summary *summary);

/* Words a codec's refusal to put a client's packet on `link_name`, and gives its drop reason. */
enum drop_reason clients_refuse(const char *link_name, enum ltnc_error error, struct problem *why);

#endif
