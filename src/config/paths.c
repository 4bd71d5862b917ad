#include "config/paths.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* systemd separates several folders with colons. The first is ours. */
static bool under(const char *variable, const char *rest, char path[PATH_SIZE])
{
    const char *folder = getenv(variable);
    return folder && folder[0] == '/' &&
           text_format(path, PATH_SIZE, "%.*s%s", (int)strcspn(folder, ":"), folder, rest);
}

static void in_temporary_folder(const char *name, char path[PATH_SIZE])
{
    text_format(path, PATH_SIZE, "/tmp/loratnc-%u%s", (unsigned)geteuid(), name);
}

void default_control_socket(char path[PATH_SIZE])
{
    if (!under("RUNTIME_DIRECTORY", "/control", path) &&
        !under("XDG_RUNTIME_DIR", "/loratnc/control", path))
        in_temporary_folder(".control", path);
}

void default_state_directory(char path[PATH_SIZE])
{
    if (!under("STATE_DIRECTORY", "", path) && !under("XDG_STATE_HOME", "/loratnc", path) &&
        !under("HOME", "/.local/state/loratnc", path))
        text_copy(path, PATH_SIZE, "/var/lib/loratnc");
}
