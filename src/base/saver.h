/* Replaces small files on a thread of its own, since an SD card can take seconds to sync one. */
#ifndef LORATNC_BASE_SAVER_H
#define LORATNC_BASE_SAVER_H

#include "base/files.h"

/*
 * As file_replace(), but later. Of several that wait for one path, only the last is written. A
 * failure is logged with `consequence`, a static sentence, or only under --verbose if that is NULL.
 */
void saver_write(const char *path, const void *bytes, size_t length, mode_t mode,
                 const char *consequence);
/* As file_read(), but it sees what is still to be written. */
bool saver_read(const char *path, char *buffer, size_t size, size_t *length);
bool saver_is_writing(const char *path);
/* Whether the last write to it that has ended was a failure. */
bool saver_has_failed(const char *path);
/* Blocks until all is written. For a program that is about to exit. */
void saver_finish(void);

#endif
