/* The settings that the page may show and change: a few rows of the key tables, and no others. */
#ifndef LORATNC_PORT_WEB_FORM_H
#define LORATNC_PORT_WEB_FORM_H

#include "port/port.h"

/*
 * [ { id, kind, name, is_on, fields: [ { key, type, value, usual, min, max, unit, choices } ] } ]
 * for the configuration in `text`. NULL if that cannot be parsed. A secret has no value, but
 * is_set.
 */
json_t *form_describe(const char *text, const struct running_station *running,
                      struct problem *problem);

/*
 * `changes` is { id: { key: text } }. An empty text takes a key out, and null in place of a port's
 * keys turns it off. Returns the new text, which is not yet checked, or NULL. Release it with
 * free().
 */
char *form_apply(const char *text, json_t *changes, const struct running_station *running,
                 struct problem *problem);

#endif
