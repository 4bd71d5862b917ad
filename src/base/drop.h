/* Every reason for which a frame or packet goes no further. Each radio counts them all. */
#ifndef LORATNC_BASE_DROP_H
#define LORATNC_BASE_DROP_H

enum drop_reason {
    DROP_NONE,
    /* On the way to the air */
    DROP_EMPTY,
    DROP_TOO_LONG,
    DROP_BAD_FRAME,
    DROP_UNSUPPORTED,
    DROP_RECEIVE_ONLY,
    DROP_QUEUE_FULL,
    DROP_EXPIRED,
    DROP_DUTY_CYCLE,
    DROP_MODEM_FAILED,
    DROP_STOPPED,
    DROP_NOT_HEARD,
    DROP_UNCONFIRMED,
    DROP_WITHDRAWN,
    DROP_UNDELIVERED,
    DROP_CONGESTION,
    DROP_NO_ROUTE,
    DROP_RATE_LIMITED,
    DROP_CONFLICT,
    /* On the way from the air */
    DROP_SERIAL_DAMAGE,
    DROP_NO_CRC,
    DROP_MALFORMED,
    DROP_UNCORRECTABLE,
    DROP_NOT_FOR_US,
    DROP_BAD_SOURCE,
    DROP_BAD_SIGNATURE,
    DROP_DUPLICATE,
    DROP_SLOW_CLIENT,
    DROP_INCOMPLETE,
    DROP_IGNORED,
    DROP_REASON_COUNT,
};

/* As status, JSON and metrics spell it: "too_long". */
const char *drop_name(enum drop_reason reason);

#endif
