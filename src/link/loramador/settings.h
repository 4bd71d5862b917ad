/* The radio keys of a LoRaMaDoR link. */
#ifndef LORATNC_LINK_LORAMADOR_SETTINGS_H
#define LORATNC_LINK_LORAMADOR_SETTINGS_H

#include "link/mesh.h"

enum {
    MESH_MAX_RETRIES = 30,
    MESH_RETRIES_NOT_SET = UINT8_MAX,
    MESH_MAX_BEACON_TEXT = 120, /* leaves room for the longest header in either profile */
};

struct node_settings {
    double retry_interval_s; /* NAN: work it out from the airtime */
    enum ltnc_mesh_profile profile;
    struct mesh_options options;
    char passphrase[MESH_MAX_PASSPHRASE + 1];
    char beacon_text[MESH_MAX_BEACON_TEXT + 1];
    uint8_t retries;
    bool timestamp;
};

extern const struct key node_keys[];

bool node_settings_check(void *untyped, const struct station *station, struct problem *problem);

#endif
