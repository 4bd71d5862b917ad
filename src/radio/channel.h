/*
 * What a station can tell about its channel from the packets that it sent and heard: whether a
 * burst is under way, whether it is in a conversation, and how fast the other station is. It has no
 * clock of its own, and its times are those at which the modem reported.
 */
#ifndef LORATNC_RADIO_CHANNEL_H
#define LORATNC_RADIO_CHANNEL_H

#include "base/packet.h"

/* What one packet costs here, and at the slowest station to allow for. */
struct timed_packet {
    struct packet_timing own;
    struct packet_timing slowest;
};

/* The latest run of packets in one direction. */
struct burst {
    struct timed_packet last;
    double started_s;
    double last_at_s;
    double interval_s;            /* between its last two packets, or 0 if it has only one */
    struct packet_timing longest; /* lately, also in earlier bursts */
    double longest_at_s;
};

/* Two stations that send in turn, each soon after the other. */
enum conversation {
    CONVERSATION_NONE,
    CONVERSATION_ASKED,    /* we sent last */
    CONVERSATION_ANSWERED, /* they did, and the next turn is ours */
};

struct channel {
    struct burst heard, sent;
    enum conversation conversation;
    unsigned short_rounds;  /* in a row: one short packet each way */
    unsigned quick_packets; /* in a row: sooner than the slowest station could send them */
    unsigned unanswered;    /* of our bursts, in a row */
};

void channel_init(struct channel *channel);

/* `is_answer`: it came soon enough to be one, if we sent last. */
void channel_heard(struct channel *channel, const struct timed_packet *packet, bool is_answer,
                   double now_s);
void channel_sent(struct channel *channel, const struct timed_packet *packet, bool is_in_burst,
                  double started_s, double now_s);
void channel_end_conversation(struct channel *channel);

bool channel_sent_last(const struct channel *channel);
/* Whether the station that was heard last has shown that it is not one of the slowest. */
bool channel_peer_is_fast(const struct channel *channel);

#endif
