#include "config/callsign.h"

#include "base/text.h"
#include "config/characters.h"
#include "config/station.h"

#include <strings.h>

static size_t length_without_zero_ssid(const char *callsign)
{
    const size_t length = strlen(callsign);
    return length > 2 && strcmp(callsign + length - 2, "-0") == 0 ? length - 2 : length;
}

void callsign_normalise(char *callsign)
{
    callsign[length_without_zero_ssid(callsign)] = '\0';
    text_capitalise(callsign);
}

bool callsign_equal(const char *a, const char *b)
{
    const size_t length = length_without_zero_ssid(a);
    return length == length_without_zero_ssid(b) && strncasecmp(a, b, length) == 0;
}

/* Amateurs write a zero with a stroke, to tell it from the letter O. */
static void clean_callsign(char *callsign)
{
    characters_make_plain(callsign);
    for (char *next = callsign; *next;) {
        struct reader in = reader_of(next, strlen(next));
        const uint32_t code = read_character(&in);
        if (code == U'\u00D8' || code == U'\u00F8') {
            *next++ = '0';
            memmove(next, in.next, in.left + 1);
        } else {
            next += in.next - (const uint8_t *)next;
        }
    }
}

bool callsign_parse(const config_setting_t *setting, void *field, struct problem *problem)
{
    char *callsign = field;
    if (!setting_cleaned_text(setting, clean_callsign, callsign, CALLSIGN_SIZE, problem))
        return false;
    text_capitalise(callsign);
    const size_t base = strspn(callsign, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/");
    const char *ssid = callsign[base] == '-' ? callsign + base + 1 : NULL;
    const size_t ssid_length = ssid ? strspn(ssid, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") : 0;
    if (base > 0 && (ssid ? ssid_length > 0 && !ssid[ssid_length] : !callsign[base]))
        return true;
    return problem_set(problem,
                       "callsign must be letters and digits, with or without an SSID, as in "
                       "\"N0CALL-1\"; not \"%s\".",
                       callsign);
}
