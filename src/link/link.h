/* A link turns a client's frames into packets for the air, and back. */
#ifndef LORATNC_LINK_LINK_H
#define LORATNC_LINK_LINK_H

#include "base/drop.h"
#include "base/packet.h"
#include "config/keys.h"
#include "config/station.h"

#include <jansson.h>
#include <loratnc/ax25.h>

enum {
    LINK_MAX_PACKETS_PER_FRAME = 2,
    LINK_MAX_FRAME = 512, /* the longest that a link hands to clients */
};

/* What a client wants sent. */
struct host_frame {
    const uint8_t *bytes;
    size_t length;
    bool is_text;   /* a person's text, as from `loratnc send`, and not a KISS frame */
    const char *to; /* with text only: an address in the link's own notation, or NULL */
};

struct link_output {
    struct packet packets[LINK_MAX_PACKETS_PER_FRAME];
    size_t count; /* 0: the link dealt with the frame by itself */
};

/* A packet as people and monitors see it. It starts zeroed; fill what the format knows. */
struct packet_summary {
    char from[CALLSIGN_SIZE];
    char to[CALLSIGN_SIZE];
    uint8_t text[LINK_MAX_FRAME]; /* not escaped */
    size_t text_length;
    uint8_t ax25[LINK_MAX_FRAME]; /* the AX.25 frame that it stands for */
    size_t ax25_length;
    size_t answer_length; /* of the ack that its addressee will send at once, or 0 */
    bool is_relayed;      /* so the signal is not that of `from` */
    bool has_position;    /* of `from` itself */
    double latitude_deg;
    double longitude_deg;
};

/* The transmit queue empties in this order. */
enum priority {
    PRIORITY_URGENT,
    PRIORITY_NORMAL, /* all that clients send */
    PRIORITY_SPARE,  /* only while the channel has been quiet and airtime is to spare */
};

struct link_host;

/* What a link may ask of its radio. Not during its `open` or `close`: start a timer instead. */
struct link_services {
    /* Queues a packet of the link's own, for at most `lifetime_s` (0: like a client's). */
    enum drop_reason (*transmit)(struct link_host *host, const struct packet *packet,
                                 enum priority priority, double lifetime_s);
    /* Hands a frame to the clients. Only from inside `receive` does it carry a signal report. */
    void (*deliver)(struct link_host *host, const uint8_t *frame, size_t length);
    /* Counts a loss that `send`, `receive` and `transmit` do not report. Logs `why` if given. */
    void (*count_drop)(struct link_host *host, enum drop_reason reason, const char *why);
    /* A sentence for whoever watches the radio, as at a console. It is not logged. */
    void (*notify)(struct link_host *host, const char *text);
    /* The state of the index-th radio with this link type, this one too; NULL past the last. */
    void *(*sibling)(struct link_host *host, size_t index);
    /* Seconds until all that is queued should be on the air; INFINITY while the modem is down. */
    double (*backlog_s)(struct link_host *host);
};

/* Outlives the link, as does all that it points to. */
struct link_host {
    const struct link_services *services;
    const char *radio_name;
    const struct station *station;
    const struct rf_plan *plan;
    size_t max_payload; /* of the modem */
};

struct aprs_operations;
struct mesh_operations;

struct link_type {
    const char *name;
    const struct key *keys;
    size_t settings_size;

    /* RF settings before the radio's keys override them. A frequency of 0 makes that key required.
     */
    struct ltnc_lora (*defaults)(const void *settings);
    const char *rf_advice; /* optional: a sentence for a driver that lacks the default bandwidth */
    /* Optional. The plan starts as "send and listen with the radio's settings"; amend it. */
    void (*plan)(const void *settings, struct rf_plan *plan);
    /* Optional: checks the settings against each other and the station, and fills in defaults. */
    bool (*check)(void *settings, const struct station *station, struct problem *problem);

    /* Returns the link's state. `settings` outlives it. */
    void *(*open)(struct link_host *host, const void *settings);
    void (*close)(void *link);
    /* It reads its settings and the station at each use, so a reload need not reopen it. */
    bool survives_reloads;

    /* On refusal, words the cause and the remedy. The radio counts and logs it. */
    enum drop_reason (*send)(void *link, const struct host_frame *frame, struct link_output *output,
                             struct problem *why);
    /* Acts on a packet from the air. The radio counts the reason returned. */
    enum drop_reason (*receive)(void *link, const struct packet *packet,
                                const struct signal_report *signal);
    /* For any packet, sent or heard, valid or not. Changes nothing. */
    void (*describe)(const void *link, const struct packet *packet, struct packet_summary *summary);
    /* Optional: adds members to the radio's status. */
    void (*status)(void *link, json_t *status);

    /* What the link offers to ports beyond frames, or NULL. */
    const struct aprs_operations *aprs;
    const struct mesh_operations *mesh;
};

/* NULL-terminated. The first is the default. */
extern const struct link_type *const link_types[];

extern const struct link_type raw_link;
extern const struct link_type flavor1_link;
extern const struct link_type flavor2_link;
extern const struct link_type aprs438_link;
extern const struct link_type lora_aprs_link;
extern const struct link_type loramador_link;

#endif
