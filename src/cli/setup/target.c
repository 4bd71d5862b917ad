#include "cli/setup/target.h"

#include "base/files.h"
#include "base/text.h"
#include "cli/setup/prompt.h"

#include <errno.h>
#include <grp.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SERVICE_GROUP "loratnc"

enum {
    COPY_PATH_SIZE = PATH_MAX + 16,
};

const char *target_usual_path(void)
{
    return getgrnam(SERVICE_GROUP) ? SERVICE_CONFIGURATION : "loratnc.conf";
}

bool target_is_service(const char *path)
{
    return strcmp(path, SERVICE_CONFIGURATION) == 0;
}

bool target_password_path(const char *path, char password_path[PATH_SIZE], struct problem *problem)
{
    char here[PATH_MAX] = "";
    if (target_is_service(path))
        return text_copy(password_path, PATH_SIZE, SERVICE_PASSWORD);
    return ((*path == '/' || getcwd(here, sizeof here)) &&
            text_format(password_path, PATH_SIZE, "%s%s%s.password", here, *here ? "/" : "",
                        path)) ||
           problem_set(problem, "the path of %s is too long. Name another with --output.", path);
}

bool target_exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

static bool cannot_write(const char *path, struct problem *problem)
{
    const char *remedy = "Name another file with --output.";
    if (errno == EACCES)
        remedy = "Use sudo, or name another file with --output.";
    if (errno == ENOSPC || errno == EDQUOT)
        remedy = "Free some space, and run setup again.";
    return problem_set(problem, "cannot write %s: %s. %s", path, strerror(errno), remedy);
}

bool target_check_writable(const char *path, struct problem *problem)
{
    struct stat status;
    char folder[PATH_MAX];
    if (!*path || path[strlen(path) - 1] == '/' ||
        (target_exists(path) && (stat(path, &status) != 0 || !S_ISREG(status.st_mode))))
        return problem_set(problem, "\"%s\" is not a plain file. Name one with --output.", path);
    errno = ENAMETOOLONG;
    if (!text_copy(folder, sizeof folder, path))
        return cannot_write(path, problem);
    char *nearest = dirname(folder);
    while (access(nearest, F_OK) != 0 && errno == ENOENT && strlen(nearest) > 1)
        nearest = dirname(nearest);
    return access(nearest, W_OK) == 0 || cannot_write(path, problem);
}

/* Never over an earlier copy: that may be the only one that its owner wrote. */
static void name_copy(const char *path, char copy[COPY_PATH_SIZE])
{
    text_format(copy, COPY_PATH_SIZE, "%s.bak", path);
    for (unsigned number = 2; target_exists(copy); number++)
        text_format(copy, COPY_PATH_SIZE, "%s.bak%u", path, number);
}

/* Puts `fresh` in the place of `path`. On failure both are as they were, and there is no copy. */
static bool replace_keeping_copy(const char *fresh, const char *path, struct problem *problem)
{
    char copy[COPY_PATH_SIZE];
    name_copy(path, copy);
    /* A file system without hard links, such as a Pi's boot partition, can still rename. */
    const bool is_linked = link(path, copy) == 0;
    if (!is_linked && rename(path, copy) != 0)
        return cannot_write(copy, problem);
    if (rename(fresh, path) == 0) {
        tell("The old file is now %s.", copy);
        return true;
    }
    cannot_write(path, problem);
    if ((is_linked ? unlink(copy) : rename(copy, path)) != 0)
        tell("The old file is now %s.", copy);
    return false;
}

static bool write_file(const char *path, const char *text, bool has_secret, bool keeps_copy,
                       struct problem *problem)
{
    const bool is_for_service = strncmp(path, SERVICE_FOLDER, strlen(SERVICE_FOLDER)) == 0;
    const struct group *service = is_for_service ? getgrnam(SERVICE_GROUP) : NULL;
    struct stat wanted = {
        .st_uid = (uid_t)-1, .st_gid = (gid_t)-1, .st_mode = has_secret ? 0600 : 0644};
    char real[PATH_MAX], fresh[COPY_PATH_SIZE];
    const bool replaces = realpath(path, real) && stat(real, &wanted) == 0;
    if (service)
        wanted.st_gid = service->gr_gid;
    const mode_t mode = service ? 0640 : wanted.st_mode & (has_secret ? 0660 : 0666);

    /* The new file is whole on the disk before the old one is touched. */
    text_format(fresh, sizeof fresh, replaces ? "%s.setup~" : "%s", replaces ? real : path);
    if (!file_replace(fresh, text, strlen(text), 0600))
        return cannot_write(path, problem);
    if (chown(fresh, wanted.st_uid, wanted.st_gid) != 0 || chmod(fresh, mode) != 0)
        tell("Check that the daemon may read %s: its owner could not be set (%s).", path,
             strerror(errno));
    if (!replaces || (keeps_copy ? replace_keeping_copy(fresh, real, problem)
                                 : rename(fresh, real) == 0 || cannot_write(path, problem)))
        return true;
    unlink(fresh);
    return false;
}

bool target_write(const char *path, const char *text, bool has_secret, struct problem *problem)
{
    return write_file(path, text, has_secret, true, problem);
}

bool target_write_secret(const char *path, const char *text, struct problem *problem)
{
    return write_file(path, text, true, false, problem);
}
