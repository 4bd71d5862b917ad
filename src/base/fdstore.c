#include "base/fdstore.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

enum {
    STORED_NAME_SIZE = 32,
    MESSAGE_SIZE = 96,
};

/* Entry i names descriptor SD_LISTEN_FDS_START + i, or is NULL once that has been dealt with. */
static char **inherited_names;
static int inherited_count;

/* Reads the environment and clears it, so only the first call finds anything. */
static void inherit(void)
{
    char **names = NULL;
    const int count = sd_listen_fds_with_names(true, &names);
    if (count > 0) {
        inherited_names = names;
        inherited_count = count;
    }
}

/*
 * systemd allows neither ':' nor UTF-8 in a name, so a path goes by its FNV-1a hash. The next
 * version looks for this name after an upgrade: do not change it.
 */
static const char *stored_name(const char *path, char name[STORED_NAME_SIZE])
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *path; path++)
        hash = (hash ^ (uint8_t)*path) * UINT64_C(0x100000001b3);
    text_format(name, STORED_NAME_SIZE, "path-%016" PRIx64, hash);
    return name;
}

static int claim(int index)
{
    free(inherited_names[index]);
    inherited_names[index] = NULL;
    return SD_LISTEN_FDS_START + index;
}

static void remove_from_store(const char *name)
{
    sd_notifyf(false, "FDSTOREREMOVE=1\nFDNAME=%s", name);
}

int fdstore_take(const char *path)
{
    char name[STORED_NAME_SIZE];
    stored_name(path, name);
    inherit();
    for (int i = 0; i < inherited_count; i++)
        if (inherited_names[i] && strcmp(inherited_names[i], name) == 0)
            return claim(i);
    return -1;
}

bool fdstore_keep(const char *path, int fd)
{
    char name[STORED_NAME_SIZE];
    char message[MESSAGE_SIZE];
    /* A pty with no client reports a hang-up, and systemd would close it for that if it polled. */
    text_format(message, sizeof message, "FDSTORE=1\nFDPOLL=0\nFDNAME=%s", stored_name(path, name));
    return sd_pid_notify_with_fds(0, false, message, &fd, 1) > 0;
}

void fdstore_forget(const char *path)
{
    char name[STORED_NAME_SIZE];
    remove_from_store(stored_name(path, name));
}

void fdstore_drop_unclaimed(void)
{
    inherit();
    for (int i = 0; i < inherited_count; i++) {
        if (inherited_names[i]) {
            remove_from_store(inherited_names[i]);
            close(claim(i));
        }
    }
    free(inherited_names);
    inherited_names = NULL;
    inherited_count = 0;
}
