/* The data of the answers that describe a station. */
#ifndef LORATNC_PORT_AGWPE_FACTS_H
#define LORATNC_PORT_AGWPE_FACTS_H

#include "codec/cursor.h"
#include "port/port.h"

enum {
    FACTS_SIZE = 2048,   /* holds any of them */
    FACTS_HEARD = 20,    /* clients wait for that many stations, however few there are */
    INTAKE_PERIODS = 12, /* of ten seconds */
};

/* The bytes that a radio has passed on in the last two minutes. Start it zeroed. */
struct intake {
    uint64_t newest_period;
    uint32_t bytes[INTAKE_PERIODS];
};

void intake_add(struct intake *intake, size_t bytes);

void facts_write_version(struct writer *out);
void facts_write_ports(struct writer *out, const struct port *port);
void facts_write_capabilities(struct writer *out, const struct radio *radio, size_t connections,
                              struct intake *intake);
/* The index-th station, from the one heard last. Returns its callsign, or "" if there is none. */
const char *facts_write_heard(struct writer *out, const struct radio *radio, size_t index);

#endif
