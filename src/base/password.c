#include "base/password.h"

#include "base/files.h"
#include "base/library.h"
#include "base/memory.h"
#include "base/text.h"

#include <assert.h>
#include <crypt.h>
#include <errno.h>
#include <nettle/memops.h>
#include <stdlib.h>
#include <string.h>

static struct {
    LIBRARY_FUNCTION(crypt_gensalt_rn);
    LIBRARY_FUNCTION(crypt_rn);
} xcrypt;

bool password_load_library(struct problem *problem)
{
    static const struct library_symbol symbols[] = {
        LIBRARY_SYMBOL(xcrypt, crypt_gensalt_rn),
        LIBRARY_SYMBOL(xcrypt, crypt_rn),
        {0},
    };
    return xcrypt.crypt_rn || library_load("libcrypt.so.1", "libcrypt1", symbols, problem);
}

/* `salt` may be a whole hash, which starts with its method and its salt. */
static bool hash_of(const char *password, const char *salt, char hash[PASSWORD_HASH_SIZE])
{
    assert(xcrypt.crypt_rn);
    struct crypt_data *scratch = allocate(sizeof *scratch);
    const char *result = xcrypt.crypt_rn(password, salt, scratch, sizeof *scratch);
    const bool hashed = result && text_copy(hash, PASSWORD_HASH_SIZE, result);
    explicit_bzero(scratch, sizeof *scratch);
    free(scratch);
    return hashed;
}

bool password_to_file_text(const char *password, char text[PASSWORD_FILE_SIZE])
{
    char salt[CRYPT_GENSALT_OUTPUT_SIZE], hash[PASSWORD_HASH_SIZE];
    /* The library's best method, which is yescrypt, with its own cost and the kernel's salt. */
    return xcrypt.crypt_gensalt_rn(NULL, 0, NULL, 0, salt, sizeof salt) &&
           hash_of(password, salt, hash) &&
           text_format(text, PASSWORD_FILE_SIZE, "%s\n# loratnc password, version 1\n", hash);
}

bool password_matches(const char *password, const char *hash)
{
    char computed[PASSWORD_HASH_SIZE];
    return hash_of(password, hash, computed) && strlen(computed) == strlen(hash) &&
           memeql_sec(computed, hash, strlen(hash));
}

bool password_read_hash(const char *path, char hash[PASSWORD_HASH_SIZE], struct problem *problem)
{
    char text[PASSWORD_FILE_SIZE];
    size_t length = 0;
    if (!file_read(path, text, sizeof text, &length))
        return problem_set(problem, "cannot read %s: %s. %s -o %s", path, file_error_text(errno),
                           errno == EACCES
                               ? "Let the daemon's user read it, or run: loratnc password"
                               : "Set a password with: loratnc password",
                           path);
    char *start = text + strspn(text, "\xEF\xBB\xBF \t\r\n");
    start[strcspn(start, " \t\r\n")] = '\0';
    return (*start == '$' && text_copy(hash, PASSWORD_HASH_SIZE, start)) ||
           problem_set(problem, "%s holds no password hash. Write one with: loratnc password -o %s",
                       path, path);
}
