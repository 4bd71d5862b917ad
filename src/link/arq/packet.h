/* The arq link's packets, as docs/arq.md specifies them. */
#ifndef LORATNC_LINK_ARQ_PACKET_H
#define LORATNC_LINK_ARQ_PACKET_H

#include "base/packet.h"
#include "codec/cursor.h"
#include "config/station.h"

enum {
    ARQ_VERSION = 1,
    ARQ_WINDOW = 48, /* segments that may be on their way */
    ARQ_ACK_MODULUS = 128,
    ARQ_ID_BYTES = 3,
    ARQ_ID_MASK = 0xFFFFFF,
    ARQ_MIN_PACKET = 80,   /* that a modem must carry: the longest header, and a little data */
    ARQ_DATA_OVERHEAD = 7, /* in the midst of a turn and of a frame */
};

/* The one bit in which the keys of a session's two directions differ. */
#define ARQ_KEY_DIRECTION 1U

/* What the addressee may send when the turn is over. With any but the first, it must answer. */
enum arq_grant {
    ARQ_GRANT_NONE,
    ARQ_GRANT_ACK,
    ARQ_GRANT_PACKET,
    ARQ_GRANT_TURN,
};

/* One delay of a modem, in the format's code, for the shortest packet and for the longest. */
struct arq_delay {
    uint8_t shortest;
    uint8_t longest;
};

struct arq_modem {
    uint8_t max_payload;
    struct arq_delay lead;   /* from the order to send until the air, at the latest */
    struct arq_delay report; /* from the end of a packet until the host has it */
    struct arq_delay deaf;   /* from the end of its own packet until it listens */
    bool seals;              /* not on the air: its packets are longer by a seal */
};

struct arq_names {
    char from[CALLSIGN_SIZE];
    char to[CALLSIGN_SIZE]; /* empty for everyone */
    uint32_t from_id;
    uint32_t to_id;   /* 0 while unknown */
    bool is_alone;    /* it has frames for everyone, and asks who is there */
    bool is_extended; /* it sends its capabilities, and reads service frames */
    bool is_adaptive; /* it makes and answers offers of a working rate */
    bool repairs;     /* in a broadcast: it keeps these segments for those who miss one */
    bool has_modem;
    struct arq_modem modem;
};

struct arq_ack {
    uint8_t next;    /* the first segment that is missing, modulo ARQ_ACK_MODULUS */
    uint64_t beyond; /* bit n: segment next + 1 + n is there */
};

struct arq_rate {
    uint8_t spreading_factor;
    uint8_t doublings; /* of the calling bandwidth, up to 3 */
};

/* An RTS offers a working rate, and its CTS says what it is to be. */
struct arq_offer {
    struct arq_rate rate;
    uint8_t duration;        /* from the end of the CTS, in the code of `rest`; 0 declines */
    struct arq_rate fastest; /* that the sender has, in each respect; SF8 stands for any above */
    double retune_s;         /* of the sender's modem */
    double snr_db; /* with which it hears the addressee at the calling bandwidth, or NAN */
};

struct arq_header {
    bool is_opener; /* the sender began this exchange */
    bool has_more;  /* it would like another turn */
    enum arq_grant grant;
    uint8_t rest; /* of the turn, in the format's code */
    uint32_t key; /* of the session and direction; 0 while the addressee's ID is unknown */
    bool has_names;
    struct arq_names names;
    bool has_ack;
    struct arq_ack ack;
    bool has_offer; /* only with an ack, and without a segment */
    struct arq_offer offer;
};

/* Numbered pieces of frames. */
struct arq_segment {
    uint8_t number;
    const uint8_t *bytes;
    size_t length; /* 0: the packet has none */
};

enum arq_content {
    ARQ_CONTENT_FRAME,
    ARQ_CONTENT_DATAGRAM,
    ARQ_CONTENT_NOTE,    /* from one link to the other */
    ARQ_CONTENT_SERVICE, /* only for a station that is extended */
};

/* How to read a body. */
struct arq_label {
    enum arq_content content;
    bool is_deflated;
    bool is_express; /* whole, and in the midst of another frame's pieces */
    bool is_shared;  /* for everyone who hears it */
};

struct arq_piece {
    bool is_first;
    bool is_last;
    struct arq_label label; /* of a first piece */
    const uint8_t *bytes;
    size_t length;
};

enum arq_verdict {
    ARQ_VALID,
    ARQ_FOREIGN,
    ARQ_OTHER_VERSION,
};

bool arq_is_callsign(const char *text);
/* Whether it only asks for an ack, and perhaps for a turn. */
bool arq_is_request(const struct arq_header *header);
/* Whether it offers a stay at a working rate, or agrees to one. */
bool arq_moves(const struct arq_header *header);
uint32_t arq_key(uint32_t from_id, uint32_t to_id);
/* What ends a shared body that is split. */
uint16_t arq_body_check(const uint8_t *body, size_t length);

/* Of a packet that has not been checked. */
bool arq_peek_has_names(const struct packet *packet);
bool arq_peek_has_addressee(const struct packet *packet);

/* The bytes ahead of a segment's number. */
size_t arq_header_length(const struct arq_header *header);
/* The two must fit a packet. */
void arq_encode(const struct arq_header *header, const struct arq_segment *segment,
                struct packet *packet);
/* `segment` points into the packet, and its pieces are well formed. Damage gives a wrong key. */
enum arq_verdict arq_decode(const struct packet *packet, struct arq_header *header,
                            struct arq_segment *segment);

/* A number and pieces, up to the end. A bad piece fails the reader. */
bool arq_read_segment(struct reader *in, struct arq_segment *segment);
/* A piece takes one byte beside its own, and a second unless it ends the segment. */
void arq_write_piece(struct writer *out, const struct arq_piece *piece, bool ends_segment);
/* False at the end, and at a bad piece, which also fails the reader. */
bool arq_read_piece(struct reader *in, struct arq_piece *piece);

#endif
