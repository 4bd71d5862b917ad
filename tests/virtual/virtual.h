/*
 * Real stations on a modelled channel and a virtual clock, all in one process. The linker swaps
 * the clock, the random numbers and the modem, so the rest is the daemon's own code. A run is the
 * same for the same seed. A job on a thread takes no time, and sockets make no progress.
 *
 *     UNIT_TESTS += tests/virtual/NAME
 *     tests_virtual_NAME_LDADD = $(VIRTUAL_LDADD)
 *     tests_virtual_NAME_LDFLAGS = $(VIRTUAL_WRAPS)
 *
 * A test may use clock_now_s(), random_fraction() and struct timer itself. Misuse aborts.
 */
#ifndef LORATNC_TESTS_VIRTUAL_H
#define LORATNC_TESTS_VIRTUAL_H

#include "base/clock.h"
#include "base/random.h"
#include "port/port.h"

/* ---- Time ---- */

/* An empty world. Only errors are logged, unless LORATNC_VIRTUAL_LOG is set: then each packet. */
void virtual_begin(uint32_t seed);
/* Frees the stations, and forgets the timers that still run. */
void virtual_end(void);
void virtual_run(double seconds);
/* Asks `is_done` after each event. False if the time ran out first. */
bool virtual_run_until(bool (*is_done)(void *owner), void *owner, double timeout_s);
/* Steps the wall clock, which starts on a whole hour. */
void virtual_step_wall_clock(double seconds);

/* ---- Stations ---- */

struct virtual_modem {
    enum {
        VIRTUAL_WIO_E5,            /* its echo of a packet runs during the airtime */
        VIRTUAL_WIO_E5_ECHO_FIRST, /* the packet waits for its echo */
        VIRTUAL_SPI,               /* no serial line, 255 bytes, and it senses a carrier */
        VIRTUAL_SPI_NO_CARRIER,
    } kind;
    uint32_t baud;     /* of a Wio-E5 */
    double reaction_s; /* the host takes up to this long, by chance, to hear from the modem */
};

extern const struct virtual_modem virtual_wio_e5;      /* at 230400 baud */
extern const struct virtual_modem virtual_wio_e5_9600; /* as it leaves the factory */
extern const struct virtual_modem virtual_wio_e5_echo_first;
extern const struct virtual_modem virtual_spi;

struct virtual_station;

/*
 * From the text of a whole configuration file, ports included. It keeps no state on disk unless
 * that sets state_directory, and has no control socket. Each radio needs a `device`, which is not
 * opened: `modem` stands in, whatever the driver. It is up once any time has passed.
 */
struct virtual_station *virtual_station(const struct virtual_modem *modem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Likewise, with a callsign (or NULL) and the keys of one radio: "frequency = 915.0;". */
struct virtual_station *virtual_node(const struct virtual_modem *modem, const char *callsign,
                                     const char *format, ...) __attribute__((format(printf, 3, 4)));

/* Its first radio. Radios and ports last until the station is stopped or restarted. */
struct radio *virtual_radio(const struct virtual_station *station);
const struct running_station *virtual_running(const struct virtual_station *station);
/* Subscribes to each of its radios, now and after each restart. One subscription to a station. */
void virtual_subscribe(struct virtual_station *station, const struct radio_handlers *handlers,
                       void *owner);
/* An opaque frame to its first radio, with no receipt. */
enum drop_reason virtual_send(struct virtual_station *station, const void *bytes, size_t length);

/* As SIGHUP does, with the text of a whole configuration file. */
void virtual_reload(struct virtual_station *station, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The daemon exits. Do not call these two from inside a handler of that station. */
void virtual_stop(struct virtual_station *station);
/* It starts afresh, after a stop if it was running. */
void virtual_restart(struct virtual_station *station);
/* Unplugs its modems, or plugs them in again. A packet on the air is cut short. */
void virtual_plug(struct virtual_station *station, bool is_plugged);

/* ---- The channel ---- */

/* From one station to another. Each starts as heard, at -60 dBm and 9 dB, with no loss. */
struct virtual_path {
    bool is_heard; /* if not, it neither arrives, nor collides, nor is sensed */
    double loss;   /* the chance for each packet */
    double duplicates;
    double rssi_dbm; /* the much stronger of two packets survives their collision */
    double snr_db;
};

/* Change it at will. */
struct virtual_path *virtual_path(const struct virtual_station *from,
                                  const struct virtual_station *to);
/* Both ways. */
void virtual_hide(const struct virtual_station *one, const struct virtual_station *other);
/* On every path, also of stations to come. */
void virtual_set_loss(double loss, double duplicates);

/* A packet on the air. */
struct virtual_packet {
    const struct virtual_station *from; /* NULL if injected */
    struct packet packet;
    struct ltnc_lora rf;
    double started_s;
    double ended_s;
};

/* Each is optional. */
struct virtual_watcher {
    void (*started)(void *owner, const struct virtual_packet *packet);
    /* Asked of each packet that would otherwise arrive. */
    bool (*loses)(void *owner, const struct virtual_packet *packet,
                  const struct virtual_station *to);
};

/* There is one watcher, or none with NULL. */
void virtual_watch(const struct virtual_watcher *watcher, void *owner);
/* Puts a packet on the air now, with the settings that `to` listens on. Only `to` can hear it. */
void virtual_inject(const struct virtual_station *to, const void *bytes, size_t length);

/* What a station's antennas have seen since virtual_begin(). */
struct virtual_tally {
    unsigned sent;
    double airtime_s;
    unsigned heard;
    unsigned deaf; /* it was sending, or turning round */
    unsigned collided;
    unsigned lost;
};

const struct virtual_tally *virtual_tally(const struct virtual_station *station);

#endif
