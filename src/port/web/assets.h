/* The files in page/, which embed.sh builds into the daemon. */
#ifndef LORATNC_PORT_WEB_ASSETS_H
#define LORATNC_PORT_WEB_ASSETS_H

#include <stddef.h>

struct asset {
    const char *path; /* as in "/app.js"; NULL ends the table */
    const char *media_type;
    size_t length;
    const unsigned char *bytes;
};

extern const struct asset web_assets[];

#endif
