/* Not strtod, which needs a NUL and follows the caller's locale. */
#include "codec/aprs/fields.h"

double aprs_decimal(struct reader text)
{
    const double sign = read_literal(&text, "-") ? -1 : 1;
    double digits = 0;
    double divisor = 1;
    bool has_digit = false;
    bool has_point = false;
    while (text.left > 0) {
        const uint8_t c = read_byte(&text);
        if (is_digit(c)) {
            digits = digits * 10 + (c - '0');
            divisor *= has_point ? 10 : 1;
            has_digit = true;
        } else if (c == '.' && !has_point) {
            has_point = true;
        } else {
            return NAN;
        }
    }
    return has_digit && isfinite(digits) ? sign * digits / divisor : NAN;
}
