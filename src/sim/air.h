/* The one channel that all modules share: who hears whom, airtime, half duplex and collisions. */
#ifndef LORATNC_SIM_AIR_H
#define LORATNC_SIM_AIR_H

#include "sim/path.h"

#include <sys/queue.h>

/* Where antennas stand. Paths run between sites, and from each to itself. */
struct site {
    size_t index;
    double noise_floor_dbm;   /* in 125 kHz */
    void *owner;              /* for the observer */
    struct inbound **inbound; /* by sender, after one for injected packets */
};

/* A packet on the air. */
struct air_packet {
    const struct site *from; /* NULL if injected */
    struct packet packet;
    struct ltnc_lora rf;
    double started_s;
    double ended_s;
};

/* What becomes of a packet at an antenna that is in range. */
enum air_fate {
    FATE_RECEIVED,
    FATE_WEAK,
    FATE_LOSS,
    FATE_DEAF,
    FATE_COLLISION,
    FATE_SETTINGS,
    FATE_CRC,
    FATE_SERIAL, /* the module had no room for it, because its serial line is too slow */
};

struct reception {
    struct packet packet;
    struct signal_report signal;
    bool has_crc;
    bool crc_failed;
};

/* How far a receiver has come with a packet. */
enum lock {
    LOCK_NONE,
    LOCK_PREAMBLE,
    LOCK_HEADER,
};

struct antenna_handlers {
    void (*received)(void *owner, const struct reception *reception);
    void (*sent)(void *owner);
    /* Optional: whether it would have to drop a packet now. */
    bool (*is_full)(void *owner);
    /* Optional. With it, a packet that is ruined after its header is received with a CRC error. */
    void (*locked)(void *owner, enum lock lock);
};

struct antenna;

/* The last two are told only of antennas whose settings agree with the packet's. */
struct air_observer {
    void (*started)(const struct air_packet *packet);
    /* Asked of each packet that would otherwise be received. */
    bool (*loses)(const struct air_packet *packet, const struct site *at);
    void (*settled)(const struct site *at, enum air_fate fate);
};

/* Takes away all sites and antennas, each of which must be off. */
void air_close(void);
/* Nothing collides, and a packet waits for an antenna that is deaf only from having sent. */
void air_forgive(bool forgiving);
/* There is one, or none with NULL. */
void air_observe(const struct air_observer *observer);

/* It hears all others well until its paths are changed. */
struct site *air_add_site(void);
/* `name` must outlive it. */
struct antenna *air_join(struct site *site, const char *name,
                         const struct antenna_handlers *handlers, void *owner);
/* With no `from`, the path of injected packets. */
struct air_path *air_path_between(const struct site *from, const struct site *to);
/* Its path loss at this moment, with its script and its fading. */
double air_path_loss_db(const struct site *from, const struct site *to);
/* Sends from a station outside the simulation, which is heard over `path` at `only`, or at all. */
void air_inject(const struct ltnc_lora *rf, const struct packet *packet,
                const struct air_path *path, const struct site *only);

/* Each of these ends what the antenna was doing, so a packet that is under way is lost. */
void antenna_listen(struct antenna *antenna, const struct ltnc_lora *rf);
void antenna_send(struct antenna *antenna, const struct ltnc_lora *rf, const struct packet *packet);
void antenna_stop(struct antenna *antenna);

/* On a forgiving channel, packets wait until this is taken back or it is told to listen. */
void antenna_hold(struct antenna *antenna, bool holds);

/* These two need a `locked` handler. On a forgiving channel, packets come whole and unannounced. */
enum lock antenna_lock(const struct antenna *antenna);
struct packet antenna_packet_so_far(const struct antenna *antenna);
/* The strongest signal where it listens, or else the noise. */
double antenna_rssi_dbm(const struct antenna *antenna);
bool antenna_hears_chirps(const struct antenna *antenna, const struct ltnc_lora *rf);

bool antenna_is_listening(const struct antenna *antenna);
bool antenna_is_sending(const struct antenna *antenna);
/* What it listens with, or last did. */
const struct ltnc_lora *antenna_rf(const struct antenna *antenna);

#endif
