#include "base/state_file.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/saver.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_FILE_SIZE = 128 * 1024,
    BOOT_ID_SIZE = 64,
};

#define WRITTEN_FORMAT "{s:s, s:F, s:F}"

/* Empty if the kernel does not say. */
static const char *boot_id(void)
{
    static char id[BOOT_ID_SIZE];
    size_t length = 0;
    if (!*id && !file_read("/proc/sys/kernel/random/boot_id", id, sizeof id, &length))
        *id = '\0';
    id[strspn(id, "0123456789abcdef-")] = '\0';
    return id;
}

void state_file_save(const char *path, int version, json_t *content, const char *consequence)
{
    json_object_set_new(content, "version", json_integer(version));
    json_object_set_new(content, "written",
                        json_pack("{s:s, s:f, s:f}", "boot", boot_id(), "uptime_s", clock_now_s(),
                                  "time", clock_wall_s()));
    char *text = json_to_line(content);
    const size_t length = strlen(text);
    text[length] = '\n';
    saver_write(path, text, length + 1, 0644, consequence);
    free(text);
    json_decref(content);
}

/*
 * Without boot IDs, the difference of the uptimes still gives a lower bound: after a restart, more
 * time has passed than this boot has lasted.
 */
static bool read_age(json_t *written, struct state_age *age)
{
    const char *boot = NULL;
    const double now_s = clock_now_s();
    double uptime_s = 0, wall_s = 0;
    if (json_unpack(written, WRITTEN_FORMAT, "boot", &boot, "uptime_s", &uptime_s, "time",
                    &wall_s) != 0 ||
        uptime_s < 0)
        return false;
    const bool has_restarted =
        uptime_s > now_s || (*boot && *boot_id() && strcmp(boot, boot_id()) != 0);
    const bool is_same_boot = !has_restarted && *boot && *boot_id();
    age->at_least_s = has_restarted ? now_s : now_s - uptime_s;
    age->likely_s = is_same_boot ? age->at_least_s : fmax(age->at_least_s, clock_wall_s() - wall_s);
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
