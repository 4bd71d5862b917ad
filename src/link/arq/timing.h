/* How long things take, from the RF settings and from what each station says of its modem. */
#ifndef LORATNC_LINK_ARQ_TIMING_H
#define LORATNC_LINK_ARQ_TIMING_H

#include "link/arq/packet.h"
#include "link/link.h"

/* How long it takes for a station that is there to answer a broadcast question. */
struct answer_times {
    double usual_s;
    double longest_s; /* with the slowest modem */
    double busy_s;    /* there and back, after the turns of all who now use the channel */
};

struct arq_modem arq_describe_modem(const struct packet_timing *shortest,
                                    const struct packet_timing *longest);
/* What is assumed of a station that has not said. */
struct arq_modem arq_slowest_modem(struct link_host *host);
/* The worse of the two in each respect. */
struct arq_modem arq_slower_modem(const struct arq_modem *one, const struct arq_modem *other);
/* The first, with the shorter of their delays. */
struct arq_modem arq_faster_modem(const struct arq_modem *one, const struct arq_modem *other);

double arq_delay_s(struct arq_delay delay, size_t length);
double arq_airtime_s(const struct ltnc_lora *rf, size_t length);
/* From the order to send a packet to the order for the next, at the latest. */
double arq_cycle_s(const struct ltnc_lora *rf, const struct arq_modem *modem, size_t length);
/* From the order to send a packet until the other station can act on it. */
double arq_handover_s(const struct ltnc_lora *rf, const struct arq_modem *modem, size_t length);

/* How many packets with data make a turn, when one follows another after `interval_s`. */
unsigned arq_turn_packets(double interval_s);
/* The longest that a turn may be. */
double arq_turn_s(const struct ltnc_lora *rf, const struct arq_modem *modem);
/* From the end of a packet with that header and length until its turn can be answered. */
double arq_turn_end_s(const struct ltnc_lora *rf, const struct arq_modem *modem,
                      const struct arq_header *header, size_t length);
/* From then until all that the grant allows must have been heard. */
double arq_answer_s(const struct ltnc_lora *rf, const struct arq_modem *modem,
                    enum arq_grant grant);
/* From the end of such a packet until the channel is free, unless a later one says otherwise. */
double arq_hold_s(const struct ltnc_lora *rf, const struct arq_modem *modem,
                  const struct arq_header *header, size_t length);
/* The least time between two packets, so that a slow serial line keeps up with them. */
double arq_pace_s(const struct arq_modem *listener, size_t length);
/* From the order to send an RTS until the others have heard it. */
double arq_slot_s(const struct ltnc_lora *rf, const struct arq_modem *modem);

/* The header's `rest`, rounded up. None stands for more than 8 full packets and 10 s. */
uint8_t arq_rest_code(const struct ltnc_lora *rf, double rest_s);
double arq_rest_s(const struct ltnc_lora *rf, uint8_t code);

#endif
