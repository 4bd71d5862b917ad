/* Whether a packet asks this station to repeat it, and the header that it then gets. Pure. */
#ifndef LORATNC_PORT_DIGIPEATER_RULES_H
#define LORATNC_PORT_DIGIPEATER_RULES_H

#include "link/aprs/callsigns.h"

enum digipeater_mode {
    MODE_WIDE,
    MODE_FILL_IN,
};

struct rules {
    struct callsigns aliases; /* "RELAY", or "SPN-N" for a family such as SP2-2 */
    struct callsigns ignore;
    enum digipeater_mode mode;
    uint32_t max_hops;
};

/* What became of a packet. The rules give the first few. */
enum verdict {
    VERDICT_REPEAT,
    VERDICT_NOT_FOR_US,
    VERDICT_OWN,
    VERDICT_IGNORED,
    VERDICT_TOO_MANY_HOPS,
    VERDICT_STANDBY,
    VERDICT_DUPLICATE,
    VERDICT_RATE_LIMITED,
    VERDICT_OVERTAKEN, /* by another digipeater */
    VERDICT_NOT_SENT,  /* the radio has counted why */
    VERDICT_COUNT,
};

/* How much of a path is heeded. */
enum service {
    SERVICE_BY_NAME, /* only the callsign and plain aliases, as for a connection */
    SERVICE_APRS,
    SERVICE_ALL, /* APRS, and also packets that ask for no hop */
};

struct new_header {
    char text[LTNC_TNC2_MAX_LINE]; /* "SOURCE>DESTINATION,PATH" */
    bool has_cleared_ssid;         /* of the destination, where it stood for a path */
};

enum verdict rules_apply(const struct rules *rules, const char *callsign,
                         const struct ltnc_tnc2 *packet, enum service service,
                         struct new_header *header);

#endif
