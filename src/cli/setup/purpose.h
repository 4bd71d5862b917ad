/* What a station is for. Its link, its role and its ports follow from that. */
#ifndef LORATNC_CLI_SETUP_PURPOSE_H
#define LORATNC_CLI_SETUP_PURPOSE_H

#include "base/problem.h"

enum purpose_kind {
    PURPOSE_CHAT, /* number 0 in the menu, since scripts know the others by their numbers */
    PURPOSE_LINK,
    PURPOSE_IP,
    PURPOSE_PACKET,
    PURPOSE_IGATE,
    PURPOSE_TRACKER,
    PURPOSE_MESH,
    PURPOSE_RNODE,
    PURPOSE_OTHER,
    PURPOSE_COUNT,
};

struct purpose {
    const char *name;
    const char *summary;
    const char *links[3]; /* those that serve it, the usual one first; none means any */
    const char *role;     /* for a link that has such a role */
    bool adapts;          /* its rate follows the path, where the modem can */
};

extern const struct purpose purposes[PURPOSE_COUNT];

/* False, with the names that there are, if there is none such. */
bool purpose_named(const char *name, enum purpose_kind *kind, struct problem *problem);

#endif
