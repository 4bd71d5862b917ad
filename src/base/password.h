/* The web port's password, kept as a slow hash in a file. libcrypt is loaded on first need. */
#ifndef LORATNC_BASE_PASSWORD_H
#define LORATNC_BASE_PASSWORD_H

#include "base/problem.h"

enum {
    PASSWORD_SIZE = 256,
    PASSWORD_HASH_SIZE = 384,
    PASSWORD_FILE_SIZE = 1024,
};

/* Comes before the next two. */
bool password_load_library(struct problem *problem);
/* Both take tens of milliseconds or more, on purpose, and may run on any thread. */
bool password_to_file_text(const char *password, char text[PASSWORD_FILE_SIZE]);
bool password_matches(const char *password, const char *hash);

bool password_read_hash(const char *path, char hash[PASSWORD_HASH_SIZE], struct problem *problem);

#endif
