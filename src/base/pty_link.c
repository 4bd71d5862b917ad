#include "base/pty_link.h"

#include "base/files.h"
#include "base/hash.h"
#include "base/text.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static bool is_free_or_a_pty_link(const char *path)
{
    char target[sizeof "/dev/pts/" - 1];
    const ssize_t length = readlink(path, target, sizeof target);
    if (length < 0)
        return errno != EINVAL;
    return length == sizeof target && memcmp(target, "/dev/pts/", sizeof target) == 0;
}

/* Of the absolute path, which may be longer than a socket's name can be. */
static uint64_t path_hash(const char *path)
{
    char absolute[PATH_MAX + PATH_SIZE] = "";
    if (path[0] != '/' && !getcwd(absolute, PATH_MAX))
        absolute[0] = '\0';
    text_append(absolute, sizeof absolute, "%s%s", absolute[0] ? "/" : "", path);
    return hash_of(absolute, strlen(absolute));
}

/* The claim is a name in the abstract socket space: unlike a lock file, it dies with its owner. */
int pty_link_claim(const char *path, struct problem *problem)
{
    if (!is_free_or_a_pty_link(path)) {
        problem_set(problem, "%s exists and is not a link to a pty. Choose another path.", path);
        return -1;
    }
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    text_format(name.sun_path + 1, sizeof name.sun_path - 1, "loratnc pty %" PRIx64,
                path_hash(path));
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        problem_set(problem, "cannot claim %s: %s.", path, strerror(errno));
    } else if (bind(fd, (const struct sockaddr *)&name, sizeof name) != 0) {
        problem_set(problem, "%s is in use. Stop the other loratncd, or choose another path.",
                    path);
        close(fd);
        return -1;
    }
    return fd;
}

bool pty_link_point(const char *path, const char *target, struct problem *problem)
{
    char scratch[PATH_SIZE + sizeof ".new~"];
    text_format(scratch, sizeof scratch, "%s.new~", path);
    unlink(scratch);
    if (make_parent_folders(path) && symlink(target, scratch) == 0 && rename(scratch, path) == 0)
        return true;
    explain_cannot_create(path, problem);
    unlink(scratch);
    return false;
}
