/* The daemon's JSON in words. A member's name ends in its unit, so unknown ones read well too. */
#ifndef LORATNC_CLI_MEMBERS_H
#define LORATNC_CLI_MEMBERS_H

#include <jansson.h>
#include <stdbool.h>

enum {
    WORDS_SIZE = 640,
};

struct words {
    char text[WORDS_SIZE];
};

const char *text_or(const json_t *object, const char *key, const char *fallback);
/* NAN if it is absent or null. */
double number_of(const json_t *object, const char *key);

/* "41.2 ms", "12 s", "3 min 5 s", "2 d 4 h". */
struct words words_for_duration(double seconds);
/* "1 packet", "2 packets". */
struct words words_for_count(double count, const char *noun);
/* "rssi_dbm" gives "rssi", and "last_id" "last id". */
struct words words_for_key(const char *key);
/* With the unit that `key` names. Empty for null, and for a list or an object with nothing in it.
 */
struct words words_for_value(const char *key, json_t *value);
struct words words_for_member(const json_t *object, const char *key);

/* "SF9/125", of an object with spreading_factor and a bandwidth. Empty if it has none. */
struct words words_for_rate(const json_t *object);

/* One line, so that a pipe sees it at once. */
void print_json(const json_t *value);

#endif
