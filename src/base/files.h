/* Small files, read and replaced whole, and the folders that hold them. Failures leave errno set.
 */
#ifndef LORATNC_BASE_FILES_H
#define LORATNC_BASE_FILES_H

#include "base/problem.h"

#include <stddef.h>
#include <sys/stat.h>
#include <sys/types.h>

enum {
    PATH_SIZE = 256,
};

/*
 * NUL-terminated. EFBIG if the file has more than size - 1 bytes, and EMEDIUMTYPE for a pipe or a
 * device, which could block for ever.
 */
bool file_read(const char *path, char *buffer, size_t size, size_t *length);
/* Likewise, but it waits for a pipe. Never from the loop. */
bool file_or_pipe_read(const char *path, char *buffer, size_t size, size_t *length);
/* As strerror(), for these functions. */
const char *file_error_text(int error);
/* Atomic: a crash at any moment leaves the old content or the new. Makes missing folders. */
bool file_replace(const char *path, const void *bytes, size_t length, mode_t mode);
/* Likewise, with the mode of `model` and, as far as this user may, its owner. */
bool file_replace_like(const char *path, const void *bytes, size_t length,
                       const struct stat *model);
/* Makes the folders that lead to `path`. */
bool make_parent_folders(const char *path);
/* Whether this user could make them, and `path` in them. Changes nothing. */
bool check_can_create(const char *path, struct problem *problem);
/* Words errno, and returns false. */
bool explain_cannot_create(const char *path, struct problem *problem);

#endif
