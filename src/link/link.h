/* A link turns the frames in its radio's queue into packets for the air, and packets into frames.
 */
#ifndef LORATNC_LINK_LINK_H
#define LORATNC_LINK_LINK_H

#include "base/drop.h"
#include "base/frame.h"
#include "base/packet.h"
#include "config/keys.h"
#include "config/station.h"
#include "link/contention.h"

#include <jansson.h>
#include <loratnc/ax25.h>

enum {
    LINK_MAX_TEXT = 512, /* the most that one packet stands for, as text or as AX.25 */
    LINK_REMARK_SIZE = 128,
};

enum frame_state {
    FRAME_WAITING,
    FRAME_TAKEN, /* the link has begun on it: it outlives its lifetime, and cannot be cancelled */
    FRAME_DONE,  /* for `accept` to set: the link has dealt with it, and it needs no airtime */
};

/* A frame in the queue, until it is settled. The link may change its last three members. */
struct queued_frame {
    struct frame frame;
    struct ltnc_lora rf; /* the settings that it was sent under */
    double queued_at_s;
    enum frame_state state;
    bool is_held;    /* it cannot go for now, so the queue keeps no room for it from others */
    void *link_data; /* NULL, or from allocate(): it is freed with the frame */
};

/* Which frames a link could send now. */
struct frame_filter {
    bool (*can_go)(const struct queued_frame *queued, const void *owner);
    const void *owner;
    size_t longest; /* a flow whose next frame waits, and is longer, misses this turn */
};

struct transmission {
    struct packet packet;
    struct ltnc_lora rf;
    enum priority priority;
    bool waits_for_duty; /* with a wait instead of a packet: the duty cycle is the cause */
    bool listens_on_rf;  /* with a wait: listen with `rf` meanwhile, and not as planned */
    bool holds_turn;     /* the link has seen to the channel, so only the duty cycle can delay it */
    struct channel_claim claim;
};

/* A packet as people and monitors see it. It starts zeroed; fill what the format knows. */
struct packet_summary {
    char from[CALLSIGN_SIZE];
    char to[CALLSIGN_SIZE];
    char callsign[CALLSIGN_SIZE]; /* of `from`, where that is only an address */
    uint8_t text[LINK_MAX_TEXT];  /* not escaped */
    size_t text_length;
    size_t text_cut_bytes;       /* how many more there were */
    uint8_t ax25[LINK_MAX_TEXT]; /* the AX.25 frame that it stands for */
    size_t ax25_length;
    uint8_t server_line[LINK_MAX_TEXT]; /* as APRS-IS should read it */
    size_t server_line_length;
    char remark[LINK_REMARK_SIZE]; /* what the packet is for, or what is wrong with it */
    size_t answer_length;          /* of the ack that its addressee will send at once, or 0 */
    struct channel_claim claim;    /* of one that is heard */
    bool is_relayed;               /* so the signal is not that of `from` */
    bool is_downlink;  /* from an i-gate, which may be `from`: the format does not say */
    bool has_position; /* of `from` itself */
    double latitude_deg;
    double longitude_deg;
};

struct link_host;
struct message_event;

/*
 * What a link may ask of its radio, except during its `open`. None of these leads to a `pull`
 * before the link has returned.
 */
struct link_services {
    /* Walks the queue by priority and then by age, from NULL to NULL. */
    struct queued_frame *(*next_frame)(struct link_host *host, const struct queued_frame *after);
    /* The first frame of the flow whose turn it is, or NULL. Without a filter, all can go. */
    struct queued_frame *(*fairest_frame)(struct link_host *host,
                                          const struct frame_filter *filter);
    /* Counts a cost against a frame's flow. The unit is the link's choice: bytes, or airtime. */
    void (*charge)(struct link_host *host, const struct queued_frame *queued, double cost);
    /* Ends a frame's stay: DROP_NONE if it got as far as this link can tell. Logs `why` if given.
     */
    void (*settle)(struct link_host *host, struct queued_frame *queued, enum drop_reason outcome,
                   const char *why);
    /* Asks for a `pull`. Each frame that is queued and each packet that is heard brings one anyway.
     */
    void (*wake)(struct link_host *host);
    /* Queues a frame of the link's own, which comes to `accept` like any other. Counts a refusal.
     */
    enum drop_reason (*transmit)(struct link_host *host, const struct frame *frame);
    /*
     * Hands a frame to the clients, who may send and cancel frames before it returns. Only from
     * inside `receive` does it carry a signal report.
     */
    void (*deliver)(struct link_host *host, const struct frame *frame);
    /* News of a person's message: link/messages.h. */
    void (*message)(struct link_host *host, const struct message_event *event);
    /* Counts a loss that is neither a queued frame nor a refused packet. Logs `why` if given. */
    void (*count_drop)(struct link_host *host, enum drop_reason reason, const char *why);
    /* A sentence for whoever watches the radio, as at a console. It is not logged. */
    void (*notify)(struct link_host *host, const char *text);
    /* Tells the ports that something in the link's status has changed. */
    void (*changed)(struct link_host *host);
    /* The state of the index-th radio with this link type, this one too; NULL past the last. */
    void *(*sibling)(struct link_host *host, size_t index);
    /* About how long until all that is queued is on the air; INFINITY while the modem is down. */
    double (*backlog_s)(struct link_host *host);
    /* Until the duty cycle allows that much more airtime. INFINITY if it never will. */
    double (*duty_wait_s)(struct link_host *host, double airtime_s, enum priority priority);
    /* Of a packet on this radio's modem, with the settings that it sends with. */
    struct packet_timing (*timing)(struct link_host *host, size_t length);
    /* Likewise on the slowest modem to allow for, which may take fewer bytes than that. */
    struct packet_timing (*slowest_timing)(struct link_host *host, size_t length);
    enum carrier (*carrier)(struct link_host *host);
    /* Whether the plan, the band and the modem allow a change to those settings. */
    bool (*has_rate)(struct link_host *host, const struct ltnc_lora *rf);
    /* For a link with an RTS: 0 if it may take the channel now, else when to ask again. */
    double (*contend)(struct link_host *host, struct backoff *backoff,
                      const struct contention *contention);
    struct channel_view (*view_channel)(struct link_host *host,
                                        const struct contention *contention);
};

/* Outlives the link, as does all that it points to. Their values may change between calls. */
struct link_host {
    const struct link_services *services;
    const char *radio_name;
    const struct station *station;
    const struct rf_plan *plan;
    size_t max_payload;       /* of the modem */
    struct table *neighbours; /* as link/neighbours.h says */
    double duty_allowance_s;  /* of airtime in an hour, or INFINITY */
};

struct aprs_operations;
struct mesh_operations;
struct message_operations;
struct peer_operations;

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

    /* Returns the link's state, which lasts as long as the radio. So does `settings`. */
    void *(*open)(struct link_host *host, const void *settings);
    /* Optional: a reload has changed the settings in place, the station or the plan. */
    void (*reloaded)(void *link);
    /* The queue is empty by then. */
    void (*close)(void *link);

    /* Optional: the longest frame that it carries. Without, the modem's longest packet. */
    size_t (*mtu)(const void *link);
    /* Optional, and changes nothing: refuses a frame with its cause and remedy, before it waits. */
    enum drop_reason (*check_frame)(const void *link, const struct frame *frame,
                                    struct problem *why);
    /*
     * Optional: the frame has room, and enters the queue unless this refuses it or finds it done.
     * It may change the frame's priority and lifetime, and use its flow for a number of its own.
     */
    enum drop_reason (*accept)(void *link, struct queued_frame *queued, struct problem *why);
    /* Optional: follows once for each frame that had room, whoever ends its stay, and however. */
    void (*settled)(void *link, struct queued_frame *queued, enum drop_reason outcome);

    /*
     * The modem is free. Returns 0 with the next transmission, whose `rf` starts as the plan's.
     * Otherwise the seconds after which to ask again, or INFINITY.
     */
    double (*pull)(void *link, double now_s, struct transmission *next);
    /*
     * Follows each transmission once, before the next `pull`: at once with MODEM_NOT_TRIED if it
     * has to wait. The times are those at which the modem was given it, and was done with it.
     */
    void (*sent)(void *link, enum modem_result result, double started_s, double finished_s);
    /* Sums up a packet that this link has just sent. */
    void (*describe)(void *link, const struct packet *packet, struct packet_summary *summary);
    /* Acts on a packet from the air, and sums it up even if it is of no use. The radio counts. */
    enum drop_reason (*receive)(void *link, const struct received_packet *heard,
                                struct packet_summary *summary);
    /* Optional: adds members to the radio's status. */
    void (*status)(void *link, json_t *status);

    /* What the link offers to ports beyond frames, or NULL. */
    const struct aprs_operations *aprs;
    const struct mesh_operations *mesh;
    const struct message_operations *messages;
    const struct peer_operations *peers;
};

/* NULL-terminated. The first is the default. */
extern const struct link_type *const link_types[];

extern const struct link_type raw_link;
extern const struct link_type flavor1_link;
extern const struct link_type flavor2_link;
extern const struct link_type arq_link;
extern const struct link_type rnode_link;
extern const struct link_type aprs438_link;
extern const struct link_type lora_aprs_link;
extern const struct link_type loramador_link;

#endif
