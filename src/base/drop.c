#include "base/drop.h"

const char *drop_name(enum drop_reason reason)
{
    static const char *const names[DROP_REASON_COUNT] = {
        [DROP_NONE] = "none",
        [DROP_EMPTY] = "empty",
        [DROP_TOO_LONG] = "too_long",
        [DROP_BAD_FRAME] = "bad_frame",
        [DROP_UNSUPPORTED] = "unsupported",
        [DROP_RECEIVE_ONLY] = "receive_only",
        [DROP_QUEUE_FULL] = "queue_full",
        [DROP_EXPIRED] = "expired",
        [DROP_DUTY_CYCLE] = "duty_cycle",
        [DROP_MODEM_FAILED] = "modem_failed",
        [DROP_STOPPED] = "stopped",
        [DROP_NOT_HEARD] = "not_heard",
        [DROP_UNCONFIRMED] = "unconfirmed",
        [DROP_WITHDRAWN] = "withdrawn",
        [DROP_UNDELIVERED] = "undelivered",
        [DROP_CONGESTION] = "congestion",
        [DROP_NO_ROUTE] = "no_route",
        [DROP_RATE_LIMITED] = "rate_limited",
        [DROP_CONFLICT] = "conflict",
        [DROP_SERIAL_DAMAGE] = "serial_damage",
        [DROP_NO_CRC] = "no_crc",
        [DROP_MALFORMED] = "malformed",
        [DROP_UNCORRECTABLE] = "uncorrectable",
        [DROP_NOT_FOR_US] = "not_for_us",
        [DROP_BAD_SOURCE] = "bad_source",
        [DROP_BAD_SIGNATURE] = "bad_signature",
        [DROP_DUPLICATE] = "duplicate",
        [DROP_SLOW_CLIENT] = "slow_client",
        [DROP_INCOMPLETE] = "incomplete",
        [DROP_IGNORED] = "ignored",
    };
    return names[reason];
}
