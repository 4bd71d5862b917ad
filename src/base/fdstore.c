#include "base/fdstore.h"

#include "base/systemd.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    STORED_NAME_SIZE = 256, /* systemd's limit */
    PTY_NAME_SIZE = 32,
};

/* Entry i names descriptor SD_LISTEN_FDS_START + i, or is NULL once that has been dealt with. */
static char **inherited_names;
static int inherited_count;

/* Reads the environment and clears it, so only the first call finds anything. */
static void inherit(void)
{
    char **names = NULL;
    const int count = systemd_supervises() ? libsystemd.sd_listen_fds_with_names(true, &names) : 0;
    if (count > 0) {
        inherited_names = names;
        inherited_count = count;
    }
}

/*
 * Percent-encodes what systemd does not allow in a name. False if that makes it too long.
 * The next version looks for this name after an upgrade: do not change it.
 */
static bool name_from_path(const char *path, char name[STORED_NAME_SIZE])
{
    bool fits = true;
    name[0] = '\0';
    for (; *path && fits; path++) {
        const unsigned char c = (unsigned char)*path;
        if (c > ' ' && c <= '~' && c != ':' && c != '%')
            fits = text_append(name, STORED_NAME_SIZE, "%c", c);
        else
            fits = text_append(name, STORED_NAME_SIZE, "%%%02X", c);
    }
    return fits;
}

static void path_from_name(const char *name, char path[STORED_NAME_SIZE])
{
    size_t length = 0;
    for (; *name && length < STORED_NAME_SIZE - 1; length++) {
        if (name[0] == '%' && name[1] && name[2]) {
            path[length] = (char)strtoul((const char[]){name[1], name[2], '\0'}, NULL, 16);
            name += 3;
        } else {
            path[length] = *name++;
        }
    }
    path[length] = '\0';
}

static int claim(int index)
{
    free(inherited_names[index]);
    inherited_names[index] = NULL;
    return SD_LISTEN_FDS_START + index;
}

int fdstore_take(const char *path)
{
    char name[STORED_NAME_SIZE];
    inherit();
    if (name_from_path(path, name))
        for (int i = 0; i < inherited_count; i++)
            if (inherited_names[i] && strcmp(inherited_names[i], name) == 0)
                return claim(i);
    return -1;
}

bool fdstore_keep(const char *path, int fd)
{
    /* A pty with no client reports a hang-up, and systemd would close it for that if it polled. */
    static const char request[] = "FDSTORE=1\nFDPOLL=0\nFDNAME=";
    char name[STORED_NAME_SIZE];
    char message[sizeof request + sizeof name];
    return systemd_supervises() && name_from_path(path, name) &&
           text_format(message, sizeof message, "%s%s", request, name) &&
           libsystemd.sd_pid_notify_with_fds(0, false, message, &fd, 1) > 0;
}

void fdstore_forget(const char *path)
{
    char name[STORED_NAME_SIZE];
    if (systemd_supervises() && name_from_path(path, name))
        libsystemd.sd_notifyf(false, "FDSTOREREMOVE=1\nFDNAME=%s", name);
}

static bool links_to_pty(const char *path, int master)
{
    char slave[PTY_NAME_SIZE];
    char target[PTY_NAME_SIZE] = "";
    return ptsname_r(master, slave, sizeof slave) == 0 &&
           readlink(path, target, sizeof target - 1) > 0 && strcmp(target, slave) == 0;
}

void fdstore_drop_unclaimed(void)
{
    inherit();
    for (int i = 0; i < inherited_count; i++) {
        if (!inherited_names[i])
            continue;
        char path[STORED_NAME_SIZE];
        path_from_name(inherited_names[i], path);
        const int fd = claim(i);
        /* Left behind, the link would lead to whichever terminal gets that number next. */
        if (links_to_pty(path, fd))
            unlink(path);
        fdstore_forget(path);
        close(fd);
    }
    free(inherited_names);
    inherited_names = NULL;
    inherited_count = 0;
}
