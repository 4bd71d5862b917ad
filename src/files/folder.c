#include "files/folder.h"

#include "base/text.h"
#include "files/name.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <nettle/sha2.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* The 1 is the version. The file's full size and a key follow. */
#define PARTIAL_PREFIX ".loratnc-partial-1-"

enum {
    LEAST_CHARGE = 4096, /* so that the total bounds the number of files too */
    MAX_PARTIALS = 32,
    MAX_NAMESAKES = 1000,
    DISK_RESERVE_BYTES = 32 << 20,
    DISK_RESERVE_PARTS = 20, /* of a small disk, one in so many */
    READ_SIZE = 8192,
    FOLDER_MODE = 0770, /* the daemon's group may take files away */
    FILE_MODE = 0660,
};

bool file_hash(int fd, uint8_t hash[FILE_HASH_SIZE])
{
    struct sha256_ctx sum;
    uint8_t bytes[READ_SIZE];
    ssize_t count = 0;
    sha256_init(&sum);
    for (off_t done = 0; (count = pread(fd, bytes, sizeof bytes, done)) > 0; done += count)
        sha256_update(&sum, (size_t)count, bytes);
    sha256_digest(&sum, FILE_HASH_SIZE, hash);
    return count == 0;
}

bool file_write_at(int fd, const uint8_t *bytes, size_t length, uint32_t offset)
{
    for (size_t done = 0; done < length;) {
        const ssize_t count = pwrite(fd, bytes + done, length - done, (off_t)offset + (off_t)done);
        if (count < 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

bool disk_has_room(int fd, uint64_t bytes)
{
    struct statvfs disk;
    if (fstatvfs(fd, &disk) != 0 || disk.f_blocks == 0)
        return true; /* the writing will tell */
    const uint64_t share = (uint64_t)disk.f_blocks * disk.f_frsize / DISK_RESERVE_PARTS;
    return (uint64_t)disk.f_bavail * disk.f_frsize >=
           bytes + (share < DISK_RESERVE_BYTES ? share : DISK_RESERVE_BYTES);
}

/* ---- The folder ---- */

static int open_folder(const char *path)
{
    if (make_parent_folders(path) && mkdir(path, FOLDER_MODE) == 0)
        chmod(path, FOLDER_MODE);
    const int error = errno, folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 && errno == ENOENT)
        errno = error;
    return folder;
}

static int open_regular(int folder, const char *name, int flags, struct stat *facts)
{
    const int fd = openat(folder, name, flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, FILE_MODE);
    if (fd < 0 || (fstat(fd, facts) == 0 && S_ISREG(facts->st_mode)))
        return fd;
    close(fd);
    errno = EINVAL;
    return -1;
}

static bool walk(int folder, void (*take)(void *owner, const char *name, const struct stat *facts),
                 void *owner)
{
    const int fd = openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd < 0 ? NULL : fdopendir(fd);
    if (!listing) {
        if (fd >= 0)
            close(fd);
        return false;
    }
    struct stat facts;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        if (fstatat(folder, entry->d_name, &facts, AT_SYMLINK_NOFOLLOW) == 0 &&
            S_ISREG(facts.st_mode))
            take(owner, entry->d_name, &facts);
    }
    closedir(listing);
    return true;
}

static void add_usage(void *owner, const char *name, const struct stat *facts)
{
    struct folder_usage *usage = owner;
    if (name[0] == '.')
        return;
    usage->files++;
    usage->bytes += (uint64_t)facts->st_size;
}

int folder_survey(const char *path, struct folder_usage *usage)
{
    *usage = (struct folder_usage){0};
    const int folder = open_folder(path);
    if (folder < 0)
        return errno;
    const int error = walk(folder, add_usage, usage) && access(path, W_OK) == 0 ? 0 : errno;
    close(folder);
    return error;
}

int folder_open_file(const char *path, const char *name, struct stat *facts)
{
    errno = ENOENT;
    const int folder = name[0] == '.' || strchr(name, '/') ? -1 : open_folder(path);
    if (folder < 0)
        return -1;
    const int fd = open_regular(folder, name, O_RDONLY, facts);
    close(folder);
    return fd;
}

/* ---- Room ---- */

/* What the folder holds and has promised, beside one partial file. */
struct census {
    const struct partial_file *beside;
    uint64_t charged_bytes;
    uint64_t idle_bytes;    /* of those, for unfinished files that are not open */
    uint64_t awaited_bytes; /* that the open ones have yet to write */
    size_t idle_count;
    char oldest_idle[FILE_NAME_SIZE];
    time_t oldest_time;
};

static uint64_t charge_for(uint64_t size)
{
    return size > LEAST_CHARGE ? size : LEAST_CHARGE;
}

static bool is_open_elsewhere(int folder, const char *name)
{
    const int fd = open_regular(folder, name, O_RDONLY, &(struct stat){0});
    const bool is_locked = fd >= 0 && flock(fd, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (fd >= 0)
        close(fd);
    return is_locked;
}

static void count_file(void *owner, const char *name, const struct stat *facts)
{
    struct census *census = owner;
    const uint64_t length = (uint64_t)facts->st_size;
    const bool is_partial = strncmp(name, PARTIAL_PREFIX, strlen(PARTIAL_PREFIX)) == 0;
    const uint64_t size = is_partial ? strtoull(name + strlen(PARTIAL_PREFIX), NULL, 10) : length;
    if (strcmp(name, census->beside->hidden_name) == 0)
        return;
    census->charged_bytes += charge_for(size);
    if (!is_partial)
        return;
    if (is_open_elsewhere(census->beside->folder, name)) {
        census->awaited_bytes += size > length ? size - length : 0;
        return;
    }
    census->idle_bytes += charge_for(size);
    if (census->idle_count++ == 0 || facts->st_mtime < census->oldest_time) {
        text_copy(census->oldest_idle, sizeof census->oldest_idle, name);
        census->oldest_time = facts->st_mtime;
    }
}

static bool blame_disk(struct folder_result *result, int error)
{
    result->refusal = error == ENOSPC || error == EDQUOT ? REFUSAL_DISK_FULL : REFUSAL_DISK_FAILED;
    result->error = error;
    return false;
}

static bool make_room(const struct partial_file *partial, uint64_t max_total_bytes, uint32_t size,
                      struct folder_result *result)
{
    for (;;) {
        struct census census = {.beside = partial};
        if (!walk(partial->folder, count_file, &census))
            return blame_disk(result, errno);
        const uint64_t kept = census.charged_bytes - census.idle_bytes;
        const uint64_t room = kept < max_total_bytes ? max_total_bytes - kept : 0;
        const uint64_t to_write = census.awaited_bytes + size - partial->length;
        if (room < charge_for(size)) {
            result->refusal = REFUSAL_NO_ROOM;
            result->limit = room < LEAST_CHARGE ? 0 : (uint32_t)room;
            return false;
        }
        if (room - charge_for(size) >= census.idle_bytes && census.idle_count < MAX_PARTIALS &&
            disk_has_room(partial->folder, to_write))
            return true;
        if (census.idle_count == 0 ||
            !disk_has_room(partial->folder,
                           to_write > census.idle_bytes ? to_write - census.idle_bytes : 0))
            return blame_disk(result, ENOSPC);
        if (unlinkat(partial->folder, census.oldest_idle, 0) != 0)
            return blame_disk(result, errno);
    }
}

/* ---- One file ---- */

static bool has_hash(int fd, const struct file_offer *offer)
{
    uint8_t hash[FILE_HASH_SIZE];
    return file_hash(fd, hash) && memcmp(hash, offer->hash, sizeof hash) == 0;
}

/* So a sender that has missed the last word does not make a second copy. */
static bool find_copy(int folder, const struct file_offer *offer, char name[FILE_NAME_SIZE])
{
    struct stat facts;
    for (unsigned number = 1; number <= MAX_NAMESAKES; number++) {
        file_name_with_number(offer->name, number, name);
        const int fd = open_regular(folder, name, O_RDONLY, &facts);
        if (fd < 0 && errno == ENOENT)
            break;
        const bool is_same = fd >= 0 && facts.st_size == offer->size && has_hash(fd, offer);
        if (fd >= 0)
            close(fd);
        if (is_same)
            return true;
    }
    *name = '\0';
    return false;
}

/* No station can spoil what another has begun. */
static void name_partial(struct partial_file *partial, const char *peer,
                         const struct file_offer *offer)
{
    struct sha256_ctx sum;
    uint8_t key[FILE_HASH_SIZE / 2];
    sha256_init(&sum);
    sha256_update(&sum, FILE_HASH_SIZE, offer->hash);
    sha256_update(&sum, strlen(peer), (const uint8_t *)peer);
    sha256_digest(&sum, sizeof key, key);
    text_format(partial->hidden_name, FILE_NAME_SIZE, PARTIAL_PREFIX "%" PRIu32 "-", offer->size);
    for (size_t i = 0; i < sizeof key; i++)
        text_append(partial->hidden_name, FILE_NAME_SIZE, "%02x", key[i]);
}

static bool open_hidden(struct partial_file *partial, uint32_t size, struct folder_result *result)
{
    struct stat facts;
    partial->fd = open_regular(partial->folder, partial->hidden_name, O_RDWR | O_CREAT, &facts);
    if (partial->fd < 0)
        return blame_disk(result, errno);
    if (flock(partial->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        result->refusal = REFUSAL_BUSY;
        close(partial->fd);
        partial->fd = -1;
        return false;
    }
    partial->length = facts.st_size < size ? (uint32_t)facts.st_size : size;
    return true;
}

void partial_open(struct partial_file *partial, const char *path, uint64_t max_total_bytes,
                  const char *peer, const struct file_offer *offer, struct folder_result *result)
{
    *partial = (struct partial_file){.folder = open_folder(path), .fd = -1};
    name_partial(partial, peer, offer);
    if (partial->folder < 0)
        blame_disk(result, errno);
    else if (!find_copy(partial->folder, offer, result->name) &&
             open_hidden(partial, offer->size, result))
        make_room(partial, max_total_bytes, offer->size, result);
}

void partial_append(struct partial_file *partial, const uint8_t *bytes, size_t length,
                    struct folder_result *result)
{
    if (file_write_at(partial->fd, bytes, length, partial->length))
        partial->length += (uint32_t)length;
    else
        blame_disk(result, errno);
}

/* Some file systems have only the second way. Either fails if the name is taken. */
static bool rename_to_free(int folder, const char *from, const char *to)
{
    if (renameat2(folder, from, folder, to, RENAME_NOREPLACE) == 0)
        return true;
    if ((errno != EINVAL && errno != ENOSYS) || linkat(folder, from, folder, to, 0) != 0)
        return false;
    unlinkat(folder, from, 0);
    return true;
}

static bool publish(const struct partial_file *partial, const char *wanted,
                    char name[FILE_NAME_SIZE])
{
    for (unsigned number = 1; number <= MAX_NAMESAKES; number++) {
        file_name_with_number(wanted, number, name);
        if (rename_to_free(partial->folder, partial->hidden_name, name))
            return true;
        if (errno != EEXIST)
            break;
    }
    *name = '\0';
    return false;
}

void partial_finish(struct partial_file *partial, const struct file_offer *offer,
                    struct folder_result *result)
{
    if (!has_hash(partial->fd, offer)) {
        result->refusal = REFUSAL_DAMAGED;
        partial->length = 0;
    } else if (fsync(partial->fd) == 0 && publish(partial, offer->name, result->name)) {
        result->is_new = true;
        fsync(partial->folder);
    } else {
        blame_disk(result, errno);
    }
}

void partial_close(struct partial_file *partial)
{
    if (partial->fd >= 0 && partial->length == 0)
        unlinkat(partial->folder, partial->hidden_name, 0);
    if (partial->fd >= 0)
        close(partial->fd);
    if (partial->folder >= 0)
        close(partial->folder);
    partial->fd = partial->folder = -1;
}
