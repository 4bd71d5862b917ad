/* What a LoRaMaDoR node offers to its console, beyond frames. */
#ifndef LORATNC_LINK_MESH_H
#define LORATNC_LINK_MESH_H

#include "link/link.h"

#include <loratnc/loramador.h>

enum {
    MESH_MIN_BEACON_INTERVAL_S = 2,
    MESH_MAX_BEACON_INTERVAL_S = 3600,
    MESH_MAX_PASSPHRASE = 128,
};

#define MESH_SAVE_POLL_S 0.01

/* The settings that may change while the node runs. */
struct mesh_options {
    char callsign[LTNC_MESH_CALLSIGN_SIZE];
    char key[LTNC_MESH_KEY_SIZE]; /* a secret; empty when packets go unsigned */
    uint32_t beacon_interval_s;   /* 0: no beacons */
    bool repeater;
};

struct mesh_operations {
    struct mesh_options (*options)(const void *link);
    /* NULL means the configured ones. They always take effect; false if they were not saved. */
    bool (*set_options)(void *link, const struct mesh_options *options, struct problem *problem);
    /* Whether a crash now could lose options or IDs. If so, ask again after MESH_SAVE_POLL_S. */
    bool (*is_saving)(const void *link);
    /* Forgets its neighbours and the messages that it is still sending, as a restart would. */
    void (*reset)(void *link);
    /* The last ID that the node gave out, to any packet. */
    uint32_t (*last_id)(const void *link);
    /* The ID of the last frame that it took from a client. */
    uint32_t (*accepted_id)(const void *link);
    /* [ { callsign, age_s, direct, repeater, rssi_dbm, snr_db } ], newest first; the caller's. */
    json_t *(*neighbours)(void *link);
};

static inline bool mesh_beacon_interval_is_valid(double seconds)
{
    return seconds == 0 ||
           (seconds >= MESH_MIN_BEACON_INTERVAL_S && seconds <= MESH_MAX_BEACON_INTERVAL_S);
}

#endif
