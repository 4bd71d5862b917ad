#include "base/state_file.h"

#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/saver.h"
#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_FILE_SIZE = 128 * 1024,
};

#define WRITTEN_FORMAT "{s:s, s:F, s:F}"

void state_file_save(const char *path, int version, json_t *content, const char *consequence)
{
    const struct moment now = moment_now();
    json_object_set_new(content, "version", json_integer(version));
    json_object_set_new(content, "written",
                        json_pack("{s:s, s:f, s:f}", "boot", now.boot, "uptime_s", now.uptime_s,
                                  "time", now.wall_s));
    char *text = json_to_line(content);
    const size_t length = strlen(text);
    text[length] = '\n';
    saver_write(path, text, length + 1, 0644, consequence);
    free(text);
    json_decref(content);
}

static bool read_age(json_t *written, struct state_age *age)
{
    const struct moment now = moment_now();
    struct moment then;
    const char *boot = NULL;
    if (json_unpack(written, WRITTEN_FORMAT, "boot", &boot, "uptime_s", &then.uptime_s, "time",
                    &then.wall_s) != 0 ||
        then.uptime_s < 0)
        return false;
    text_copy(then.boot, sizeof then.boot, boot);
    *age = moment_age(&then, &now);
    return true;
}

json_t *state_file_load(const char *path, int version, struct state_age *age)
{
    char *text = allocate(MAX_FILE_SIZE);
    size_t length = 0;
    const int error = saver_read(path, text, MAX_FILE_SIZE, &length) ? 0 : errno;
    json_t *content = error == 0 ? json_loadb(text, length, 0, NULL) : NULL;
    const json_int_t found = json_integer_value(json_object_get(content, "version"));
    free(text);
    if (found == version && read_age(json_object_get(content, "written"), age))
        return content;

    json_decref(content);
    if (error != 0 && error != ENOENT && error != ENOTDIR)
        log_warning("cannot read %s: %s. Going on without it.", path, file_error_text(error));
    else if (error == 0)
        log_warning("%s is %s. Going on without it.", path,
                    found > version ? "from a newer version" : "damaged");
    errno = error == ENOENT || error == ENOTDIR ? ENOENT : EINVAL;
    return NULL;
}
