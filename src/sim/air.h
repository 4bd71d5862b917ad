/* The one channel that all modules share: who hears whom, airtime, half duplex and collisions. */
#ifndef LORATNC_SIM_AIR_H
#define LORATNC_SIM_AIR_H

#include "base/packet.h"
#include "sim/dice.h"

#include <sys/queue.h>

/* How one antenna hears another. */
struct path {
    bool exists;
    double rssi_dbm;
    double snr_db;
    double loss;        /* the chance that a packet vanishes */
    double byte_errors; /* the chance that a byte arrives wrong */
    struct dice dice;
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
    /* Optional. With it, a packet that is ruined after its header is received with a CRC error. */
    void (*locked)(void *owner, enum lock lock);
};

struct antenna;

/* Makes room for `count` antennas. */
void air_open(size_t count);
/* Every antenna must be off. */
void air_close(void);
/* Nothing collides, and a packet waits for an antenna that is deaf only from having sent. */
void air_forgive(bool forgiving);

/* It hears all others well until its paths are changed. `name` must outlive it. */
struct antenna *air_join(const char *name, const struct antenna_handlers *handlers, void *owner);
/* With no `from`, the path of injected packets. */
struct path *air_path(const struct antenna *from, struct antenna *to);
/* Sends from a station outside the simulation, which is heard over `path` by `only`, or by all. */
void air_inject(const struct ltnc_lora *rf, const struct packet *packet, const struct path *path,
                const struct antenna *only);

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
