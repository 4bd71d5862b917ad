/* The messages of the AGWPE protocol: a header of 36 bytes, and then data. */
#ifndef LORATNC_PORT_AGWPE_MESSAGE_H
#define LORATNC_PORT_AGWPE_MESSAGE_H

#include "base/problem.h"
#include "codec/cursor.h"
#include "port/agwpe/ax25/frame.h"

enum {
    MESSAGE_HEADER_SIZE = 36,
    MESSAGE_CALL_SIZE = 10,
    MESSAGE_MAX_DATA = 64 * 1024,
};

enum message_kind {
    MESSAGE_VERSION = 'R',
    MESSAGE_PORTS = 'G',
    MESSAGE_CAPABILITIES = 'g',
    MESSAGE_LOGIN = 'P',
    MESSAGE_REGISTER = 'X',
    MESSAGE_UNREGISTER = 'x',
    MESSAGE_MONITOR = 'm',
    MESSAGE_MONITOR_RAW = 'k',
    MESSAGE_HEARD = 'H',
    MESSAGE_UNPROTO = 'M',
    MESSAGE_UNPROTO_VIA = 'V',
    MESSAGE_RAW = 'K',
    MESSAGE_CONNECT = 'C',
    MESSAGE_CONNECT_VIA = 'v',
    MESSAGE_CONNECT_PID = 'c',
    MESSAGE_DATA = 'D',
    MESSAGE_DISCONNECT = 'd',
    MESSAGE_PORT_OUTSTANDING = 'y',
    MESSAGE_OUTSTANDING = 'Y',
    MESSAGE_SEEN_UNPROTO = 'U',
    MESSAGE_SEEN_INFORMATION = 'I',
    MESSAGE_SEEN_SUPERVISORY = 'S',
    MESSAGE_SEEN_OWN = 'T',
};

struct message {
    uint8_t port;
    uint8_t kind;
    uint8_t pid;
    char from[MESSAGE_CALL_SIZE + 1]; /* as the client wrote them */
    char to[MESSAGE_CALL_SIZE + 1];
    const uint8_t *data; /* not owned */
    size_t length;
};

/* Start it zeroed. */
struct message_reader {
    uint8_t header[MESSAGE_HEADER_SIZE];
    size_t filled; /* of the header and the data together */
    uint8_t *data;
    struct message message;
};

enum message_progress {
    MESSAGE_INCOMPLETE,
    MESSAGE_COMPLETE, /* `message` is good until the next call */
    MESSAGE_BROKEN,   /* the stream cannot be followed any further */
};

/* Reads a client's requests, up to the end of one at most. */
enum message_progress message_read(struct message_reader *reader, struct reader *in,
                                   struct problem *why);
void message_reader_free(struct message_reader *reader);

/* In any case, and with spaces around it. */
bool message_read_callsign(const char *text, struct ltnc_ax25_address *address,
                           struct problem *why);
/* From its callsigns, and the digipeaters in its data if its kind has any. `rest` follows those. */
bool message_read_route(const struct message *message, struct ax25_route *route,
                        struct reader *rest, struct problem *why);

void message_write(struct writer *out, const struct message *message);

#endif
