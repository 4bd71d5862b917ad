/* What the APRS tests share. */
#ifndef LORATNC_CODEC_APRS_CHECK_H
#define LORATNC_CODEC_APRS_CHECK_H

#include "check.h"
#include "codec/cursor.h"

#include <loratnc/aprs.h>

#include <math.h>

#define FOOT_M 0.3048
#define INCH_M 0.0254
#define KNOT_M_S (1852.0 / 3600)
#define MPH_M_S 0.44704

/* NAN equals only NAN. `what` names the case in a failure. */
static inline void check_near(const char *what, double value, double expected, double tolerance)
{
    if (isnan(expected) ? !isnan(value) : !(fabs(value - expected) <= tolerance))
        fail_msg("%s: got %.9g, expected %.9g", what, value, expected);
}

static inline void check_error(const char *what, enum ltnc_error error, enum ltnc_error expected)
{
    if (error != expected)
        fail_msg("%s: got \"%s\", expected \"%s\"", what, ltnc_strerror(error),
                 ltnc_strerror(expected));
}

static inline void check_span(struct ltnc_span span, const char *expected)
{
    if (span.length != strlen(expected) || memcmp(span.bytes, expected, span.length) != 0)
        fail_msg("got \"%.*s\", expected \"%s\"", (int)span.length, span.bytes, expected);
}

static inline enum ltnc_error parse_report(const char *line, struct ltnc_aprs_report *report)
{
    struct ltnc_tnc2 packet;
    const enum ltnc_error error = ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet);
    return error ? error : ltnc_aprs_parse(&packet, report);
}

static inline struct ltnc_aprs_report report_of(const char *line)
{
    struct ltnc_aprs_report report = {0};
    check_error(line, parse_report(line, &report), LTNC_OK);
    return report;
}

#endif
