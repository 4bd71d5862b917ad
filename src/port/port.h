/* A port speaks one protocol to clients, on behalf of some of the radios. */
#ifndef LORATNC_PORT_PORT_H
#define LORATNC_PORT_PORT_H

#include "base/server.h"
#include "radio/radio.h"

enum {
    MAX_RADIOS = 16, /* KISS has no more port numbers */
    MAX_PORTS = 32,
};

struct port;
struct port_settings;
struct running_station;

struct port_type {
    const char *name;
    const struct key *keys;
    size_t settings_size;
    bool takes_pty;
    uint16_t usual_tcp_port; /* on loopback, when no endpoint is given; 0 if it never listens */
    bool single_radio;       /* without `radios`, it takes the first that suits */
    /* What it reads only when it opens, so that it opens anew if a reload changes that. */
    bool copies_station;
    bool copies_link_settings;

    /* Optional: whether it can serve such a radio. `needs` ends "a console port needs ...". */
    bool (*suits)(const struct radio_settings *radio);
    const char *needs;
    /* Optional: checks the settings against each other, and fills in defaults. */
    bool (*check)(void *settings, const struct endpoint *endpoint, const struct station *station,
                  const struct radio_settings *const *radios, size_t radio_count,
                  struct problem *problem);

    /* Optional: checks it against an earlier port of the same type. */
    bool (*agrees)(const struct port_settings *earlier, const struct port_settings *port,
                   struct problem *problem);
    /*
     * Optional, and changes nothing: finds what would make `open` fail, other than its endpoint,
     * before a reload has closed anything. Under --check, `running` is NULL: touch no device.
     */
    bool (*prepare)(const struct port_settings *settings, const struct running_station *running,
                    struct problem *problem);

    /* Returns its state, or NULL. Send nothing from here: the radios start afterwards. */
    void *(*open)(const struct port *port, struct problem *problem);
    /* Optional: a reload has added this radio to the end of its list. Without, it opens anew. */
    void (*add_radio)(void *state, struct radio *radio);
    /* Optional, as a pair: it stays open through some changes to its own keys. */
    bool (*can_change)(const void *old_settings, const void *new_settings);
    void (*changed)(void *state, const void *old_settings);
    /* Must leave nothing behind at its radios: see radio_forget(). */
    void (*close)(void *state);
    /* Optional: adds members to the port's status. */
    void (*status)(void *state, json_t *status);
};

/* One entry of `ports`, read and checked. */
struct port_settings {
    char name[NAME_SIZE];
    bool name_is_automatic; /* and so may change with its place in the list */
    const struct port_type *type;
    void *type_settings;
    struct endpoint endpoint;
    char radio_names[MAX_RADIOS][NAME_SIZE];
    size_t radio_count;
    unsigned line;
};

/* The configuration file that the station runs by. */
struct station_file {
    const char *path;
    /* May close any port, so call it from a timer. The problem names the file and the line. */
    bool (*reload)(void *owner, struct problem *problem);
    /* Whether a reload would take that text. If so, `rf` gets each radio's settings, or is NULL. */
    bool (*check)(void *owner, const char *text, struct ltnc_lora rf[MAX_RADIOS],
                  struct problem *problem);
    void *owner;
};

/* The whole running station, as ports may see it. A reload changes it in place. */
struct running_station {
    struct station station;
    struct radio *radios[MAX_RADIOS];
    size_t radio_count;
    struct port *ports[MAX_PORTS + 1];
    size_t port_count;
    struct messages *messages; /* messages/messages.h */
    struct files *files;       /* files/files.h */
    double started_at_s;
    struct station_file file;
};

/* It and its radios outlive the type's state. A reload that concerns it opens it anew. */
struct port {
    struct port_settings settings;
    struct radio *radios[MAX_RADIOS]; /* settings.radio_count of them */
    const struct running_station *running;
    void *state;
};

/* NULL-terminated. The control port is not among them: `control_socket` configures it. */
extern const struct port_type *const port_types[];

extern const struct port_type kiss_port;
extern const struct port_type agwpe_port;
extern const struct port_type ip_port;
extern const struct port_type hab_port;
extern const struct port_type console_port;
extern const struct port_type aprs_is_port;
extern const struct port_type digipeater_port;
extern const struct port_type beacon_port;
extern const struct port_type history_port;
extern const struct port_type web_port;
extern const struct port_type files_port;
extern const struct port_type control_port;

#endif
