/* A client's request for other RF settings. Its next command waits until the radio has spoken. */
#ifndef LORATNC_PORT_RETUNE_H
#define LORATNC_PORT_RETUNE_H

#include "port/port.h"

enum retune_outcome {
    RETUNE_NOT_NEEDED, /* the radio has these settings already */
    RETUNE_REFUSED,
    RETUNE_UNDER_WAY, /* `done` follows, unless `owner` is forgotten: call retune_finish() there */
};

struct retune_request {
    struct client *client;
    struct radio *radio;
    bool allowed;
    void (*done)(void *owner, bool accepted);
    void *owner;
};

enum retune_outcome retune_begin(const struct retune_request *request, const struct ltnc_lora *rf);
void retune_finish(struct client *client);

#endif
