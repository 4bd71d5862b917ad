/* The station's own counters as APRS telemetry. Pure. */
#ifndef LORATNC_PORT_APRS_IS_TELEMETRY_H
#define LORATNC_PORT_APRS_IS_TELEMETRY_H

#include <stdint.h>

enum {
    TELEMETRY_INTERVAL_S = 1200,
    TELEMETRY_REPORTS_PER_LABELS = 6,
    TELEMETRY_LABEL_COUNT = 3,
    TELEMETRY_SIZE = 80,
};

/* Of one interval, over all the port's radios. */
struct telemetry {
    uint64_t heard;
    uint64_t gated;
    uint64_t sent;
    double heard_s;
    double sent_s;
};

/* Both write a payload. */
void telemetry_report(const struct telemetry *counts, unsigned sequence, char out[TELEMETRY_SIZE]);
void telemetry_label(const char *callsign, unsigned index, char out[TELEMETRY_SIZE]);

#endif
