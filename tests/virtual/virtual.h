/*
 * Real stations with the modules and the air of loratnc-sim, in one process on a virtual clock. The
 * linker swaps the clock, the random numbers, the serial ports and the SPI bus, so the rest is the
 * daemon's own code, drivers included. A run is the same for the same seed. A job on a thread takes
 * no time, and sockets make no progress.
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
#include "sim/path.h"

/* ---- Time ---- */

/*
 * An empty world. Only errors are logged, unless LORATNC_VIRTUAL_LOG is set: then each packet, and
 * if it is "serial", the serial lines too.
 */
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
        VIRTUAL_SPI, /* an SX1262: no serial line, 255 bytes, and it senses a carrier */
        VIRTUAL_SPI_NO_CARRIER,
        VIRTUAL_SX127X,
        VIRTUAL_KISS_MODEM,
        VIRTUAL_MESHCORE,
        VIRTUAL_HAB_SERIAL,
    } kind;
    uint32_t baud;     /* on a serial line */
    double reaction_s; /* the host takes up to this long, by chance, to hear from the modem */
};

extern const struct virtual_modem virtual_wio_e5;      /* at 230400 baud */
extern const struct virtual_modem virtual_wio_e5_9600; /* as it leaves the factory */
extern const struct virtual_modem virtual_wio_e5_echo_first;
extern const struct virtual_modem virtual_spi;
extern const struct virtual_modem virtual_sx127x;
extern const struct virtual_modem virtual_kiss_modem;
extern const struct virtual_modem virtual_meshcore;
extern const struct virtual_modem virtual_hab_serial;

struct virtual_station;

/*
 * From the text of a whole configuration file, ports included. It keeps no state on disk unless
 * that sets state_directory, and has no control socket. Each radio needs a `device`, which only
 * tells its modules apart. It gets a `modem`, unless it sets a `driver` of its own.
 */
struct virtual_station *virtual_station(const struct virtual_modem *modem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Likewise, with a callsign (or NULL) and the keys of one radio: "frequency = 915.0;". */
struct virtual_station *virtual_node(const struct virtual_modem *modem, const char *callsign,
                                     const char *format, ...) __attribute__((format(printf, 3, 4)));

/*
 * Runs until the new stations are up, which takes their drivers a moment. Whatever runs the clock,
 * sends or injects begins with this. After a restart or a fault, a test waits for itself.
 */
void virtual_finish_starting(void);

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

/* From one station to another; change it at will. It starts as heard, at -60 dBm and 9 dB. */
struct air_path *virtual_path(const struct virtual_station *from, const struct virtual_station *to);
/* Both ways. */
void virtual_hide(const struct virtual_station *one, const struct virtual_station *other);
/* On every path, also of stations to come. */
void virtual_set_loss(double loss, double duplicates);

/* Both ways, a real path: the signal follows from the power, and fades by this deviation. */
void virtual_join(const struct virtual_station *one, const struct virtual_station *other,
                  double path_loss_db, double fading_db);
/* Both ways, a path loss that changes from now on, as SECONDS:DB: "0:110 300:150 600:110". */
void virtual_script(const struct virtual_station *one, const struct virtual_station *other,
                    const char *waypoints);
/* At this moment, with the script and the fading. */
double virtual_path_loss_db(const struct virtual_station *from, const struct virtual_station *to);

/* Any order of loratnc-sim(1): "path * * path_loss_db=135". */
void virtual_order(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* What orders call its first module. Further ones add _1, _2 and so on. */
const char *virtual_module(const struct virtual_station *station);
/* An order for that module, without its name: "lose-line 1 TX DONE". */
void virtual_fault(const struct virtual_station *station, const char *order);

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
    unsigned overrun; /* its serial line was too slow */
    unsigned lost;
};

const struct virtual_tally *virtual_tally(const struct virtual_station *station);

#endif
