/*
 * Configuration keys as rows. A module lists its keys beside the struct that they fill; reading,
 * range checks, wording and suggestions happen here. That struct must be plain data with no
 * pointers, because a reload compares it byte for byte.
 */
#ifndef LORATNC_CONFIG_KEYS_H
#define LORATNC_CONFIG_KEYS_H

#include "base/problem.h"

#include <libconfig.h>
#include <stddef.h>

enum key_type {
    KEY_BOOLEAN, /* bool */
    KEY_INTEGER, /* any integer of 1, 2 or 4 bytes */
    KEY_NUMBER,  /* double */
    KEY_TEXT,    /* char array of free text, byte for byte; control characters are refused */
    KEY_CODE,    /* likewise, but it is ASCII, so pasted characters are read as they look */
    KEY_PATH,    /* likewise, but never empty, and "~/" is the home folder */
    KEY_CHOICE,  /* enum, by its index in `choices` */
    KEY_CUSTOM,  /* whatever `parse` stores; with no `parse`, the caller reads it */
};

struct key {
    const char *name; /* NULL ends the table */
    enum key_type type;
    size_t offset, size; /* set both with KEY_FIELD */
    double min, max;     /* in the user's unit; for text, the bytes that its owner allows */
    double fallback;     /* likewise; may lie outside the range (0, NAN) to mean "not set" */
    double scale;        /* KEY_INTEGER only: stored units per user's unit, if not 1 */
    const char *unit;
    const char *const *choices; /* NULL-terminated */
    bool (*parse)(const config_setting_t *setting, void *field, struct problem *problem);
    bool takes_auto; /* "auto" means the fallback */
    bool required;
    bool secret; /* its value never appears in a message */
};

#define KEY_FIELD(type, member)                                                                    \
    .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)

/* Sets every field to its fallback. `keys` may be NULL, here and below. */
void keys_set_fallbacks(const struct key *keys, void *target);
/* Overwrites the fields whose keys `group` has. */
bool keys_read(const config_setting_t *group, const struct key *keys, void *target,
               struct problem *problem);
/* Refuses a key that `group` has twice or that is in none of the tables, naming the nearest. */
bool keys_refuse_unknown(const config_setting_t *group, const struct key *const *tables,
                         size_t table_count, struct problem *problem);
/* The same for one member of a group. The problem has a key only if the name is unknown. */
bool keys_check_name(const config_setting_t *setting, const struct key *const *tables,
                     size_t table_count, struct problem *problem);
bool keys_require_group(const config_setting_t *group, struct problem *problem);
const struct key *keys_find(const struct key *keys, const char *name);

/* For `parse` functions. Names ignore case. */
const config_setting_t *setting_member(const config_setting_t *group, const char *name);
/* Its own name, or that of the list that it is in. */
const char *setting_name(const config_setting_t *setting);
/* The items of a list or an array. A lone value counts as a list of one, and NULL as none. */
size_t setting_count(const config_setting_t *setting);
const config_setting_t *setting_item(const config_setting_t *setting, size_t index);
/*
 * Every value in the tree is text, numbers too. It comes trimmed, with plain spaces and hyphens and
 * with nothing invisible. NULL, with a problem, for a list or a group.
 */
const char *setting_text(const config_setting_t *setting, char *buffer, size_t size,
                         struct problem *problem);
/* The same, but it is only trimmed, after `clean` has changed it. That may be NULL. */
const char *setting_cleaned_text(const config_setting_t *setting, void (*clean)(char *text),
                                 char *buffer, size_t size, struct problem *problem);
/* Picks from names that `name_at` lists up to a NULL. With no setting, `index` is left alone. */
bool setting_choose(const config_setting_t *setting, const char *(*name_at)(size_t index),
                    size_t *index, struct problem *problem);
/* A `parse` for a field of NAME_SIZE: a name that is safe in paths, logs and metrics. */
bool setting_parse_name(const config_setting_t *setting, void *field, struct problem *problem);
/* Sets the problem at the setting's line and returns false. */
bool setting_problem(const config_setting_t *setting, struct problem *problem, const char *format,
                     ...) __attribute__((format(printf, 3, 4)));
/* Gives a problem that has no line yet that of its key in `group`, else the group's. False. */
bool setting_locate(const config_setting_t *group, struct problem *problem);

#endif
