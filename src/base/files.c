#include "base/files.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool close_keeping_errno(int fd, bool succeeded)
{
    const int error = errno;
    close(fd);
    errno = error;
    return succeeded;
}

static bool read_and_close(int fd, char *buffer, size_t size, size_t *length)
{
    ssize_t count = 0;
    *length = 0;
    while (*length < size && (count = read(fd, buffer + *length, size - *length)) > 0)
        *length += (size_t)count;
    if (*length == size)
        errno = EFBIG;
    else
        buffer[*length] = '\0';
    return close_keeping_errno(fd, count == 0 && *length < size);
}

bool file_read(const char *path, char *buffer, size_t size, size_t *length)
{
    struct stat facts = {0};
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return false;
    if (fstat(fd, &facts) == 0 && S_ISREG(facts.st_mode))
        return read_and_close(fd, buffer, size, length);
    errno = S_ISDIR(facts.st_mode) ? EISDIR : EMEDIUMTYPE;
    return close_keeping_errno(fd, false);
}

bool file_or_pipe_read(const char *path, char *buffer, size_t size, size_t *length)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    return fd >= 0 && read_and_close(fd, buffer, size, length);
}

const char *file_error_text(int error)
{
    return error == EMEDIUMTYPE ? "it is not an ordinary file" : strerror(error);
}

static bool make_like(int fd, const struct stat *model)
{
    /* Under another group, the group's rights would go to the wrong people. */
    const bool has_group =
        fchown(fd, model->st_uid, model->st_gid) == 0 || fchown(fd, (uid_t)-1, model->st_gid) == 0;
    return fchmod(fd, model->st_mode & (has_group ? 0666 : 0606)) == 0;
}

static bool write_synced(const char *path, const char *bytes, size_t length, mode_t mode,
                         const struct stat *model)
{
    unlink(path);
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd < 0)
        return false;
    size_t done = 0;
    ssize_t count = 0;
    while (done < length && (count = write(fd, bytes + done, length - done)) > 0)
        done += (size_t)count;
    return close_keeping_errno(fd, done == length && (!model || make_like(fd, model)) &&
                                       fsync(fd) == 0);
}

static bool replace(const char *path, const void *bytes, size_t length, mode_t mode,
                    const struct stat *model)
{
    char scratch[PATH_MAX];
    errno = ENAMETOOLONG;
    if (!text_format(scratch, sizeof scratch, "%s.new~", path) || !make_parent_folders(path))
        return false;
    if (!write_synced(scratch, bytes, length, mode, model) || rename(scratch, path) != 0) {
        const int error = errno;
        unlink(scratch);
        errno = error;
        return false;
    }
    /* The rename survives a power cut only once the folder is on the disk too. */
    const int folder = open(dirname(scratch), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return folder >= 0 && close_keeping_errno(folder, fsync(folder) == 0);
}

bool file_replace(const char *path, const void *bytes, size_t length, mode_t mode)
{
    return replace(path, bytes, length, mode, NULL);
}

bool file_replace_like(const char *path, const void *bytes, size_t length, const struct stat *model)
{
    return replace(path, bytes, length, 0600, model);
}

bool make_parent_folders(const char *path)
{
    char folder[PATH_MAX];
    errno = ENAMETOOLONG;
    if (!text_copy(folder, sizeof folder, path))
        return false;
    for (char *slash = strchr(folder, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (slash != folder && access(folder, F_OK) != 0 && mkdir(folder, 0755) != 0)
            return false;
        *slash = '/';
    }
    return true;
}

bool check_can_create(const char *path, struct problem *problem)
{
    char copy[PATH_MAX];
    text_copy(copy, sizeof copy, path);
    char *folder = dirname(copy);
    while (access(folder, F_OK) != 0 && errno == ENOENT && strlen(folder) > 1)
        folder = dirname(folder);

    char inside[PATH_MAX + sizeof "/."];
    text_format(inside, sizeof inside, "%s/.", folder);
    return faccessat(AT_FDCWD, inside, W_OK, AT_EACCESS) == 0 ||
           explain_cannot_create(path, problem);
}

bool explain_cannot_create(const char *path, struct problem *problem)
{
    return problem_set(problem,
                       "cannot create %s: %s. Choose a folder that this user may write to.", path,
                       strerror(errno));
}
