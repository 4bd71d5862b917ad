#include "port/aprs_is/telemetry.h"

#include "base/text.h"

#include <assert.h>
#include <math.h>

enum {
    LARGEST_VALUE = 999,
};

static unsigned value_of(double quantity)
{
    return (unsigned)fmin(round(quantity), LARGEST_VALUE);
}

static unsigned per_mille(double airtime_s)
{
    return value_of(1000 * airtime_s / TELEMETRY_INTERVAL_S);
}

void telemetry_report(const struct telemetry *counts, unsigned sequence, char out[TELEMETRY_SIZE])
{
    text_format(out, TELEMETRY_SIZE, "T#%03u,%03u,%03u,%03u,%03u,%03u,00000000",
                sequence % (LARGEST_VALUE + 1), value_of((double)counts->heard),
                value_of((double)counts->gated), value_of((double)counts->sent),
                per_mille(counts->heard_s), per_mille(counts->sent_s));
}

void telemetry_label(const char *callsign, unsigned index, char out[TELEMETRY_SIZE])
{
    static const char *const labels[TELEMETRY_LABEL_COUNT] = {
        "PARM.Heard,Gated,Sent,RxAir,TxAir",
        "UNIT.pkts,pkts,pkts,%,%",
        "EQNS.0,1,0,0,1,0,0,1,0,0,0.1,0,0,0.1,0",
    };
    assert(index < TELEMETRY_LABEL_COUNT);
    text_format(out, TELEMETRY_SIZE, ":%-9s:%s", callsign, labels[index]);
}
