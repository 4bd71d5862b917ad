/*
 * A JSON file in the state directory whose content ages. It is stamped with the boot that wrote
 * it, since a Pi's clock may be unset or wrong both then and now.
 */
#ifndef LORATNC_BASE_STATE_FILE_H
#define LORATNC_BASE_STATE_FILE_H

#include "base/moment.h"

#include <jansson.h>

/* Takes `content`, an object, and adds `version` and `written`. As saver_write() otherwise. */
void state_file_save(const char *path, int version, json_t *content, const char *consequence);
/*
 * The caller's, or NULL: with ENOENT if there is no such file. One that cannot be read, is damaged
 * or is of another version is logged.
 */
json_t *state_file_load(const char *path, int version, struct state_age *age);

#endif
