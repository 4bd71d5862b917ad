/* The directory of a files port. All of this waits for the disk, so it is not for the loop. */
#ifndef LORATNC_FILES_FOLDER_H
#define LORATNC_FILES_FOLDER_H

#include "base/files.h"
#include "files/wire.h"

#include <sys/stat.h>

struct folder_usage {
    uint64_t files;
    uint64_t bytes;
};

/* A file that is on its way, under a hidden name. */
struct partial_file {
    int folder; /* both are negative unless it is open */
    int fd;
    char hidden_name[FILE_NAME_SIZE];
    uint32_t length;
};

struct folder_result {
    enum file_refusal refusal;
    int error;                 /* an errno, with the two refusals that blame the disk */
    uint32_t limit;            /* with REFUSAL_NO_ROOM: what would still fit */
    char name[FILE_NAME_SIZE]; /* once the file is in the folder */
    bool is_new;               /* and was not there before */
};

/* Makes the folder if it is missing. Returns 0, or the errno that will keep files out of it. */
int folder_survey(const char *path, struct folder_usage *usage);
/* A whole file that lies directly in the folder. Negative, with errno set, for all else. */
int folder_open_file(const char *path, const char *name, struct stat *facts);

/*
 * Opens what has come of that offer before, or makes room for it, at the cost of other unfinished
 * files that are not open. If the folder has the file already, the result names it.
 */
void partial_open(struct partial_file *partial, const char *path, uint64_t max_total_bytes,
                  const char *peer, const struct file_offer *offer, struct folder_result *result);
void partial_append(struct partial_file *partial, const uint8_t *bytes, size_t length,
                    struct folder_result *result);
/* Checks the hash, and gives the file a free name. One that is damaged is deleted. */
void partial_finish(struct partial_file *partial, const struct file_offer *offer,
                    struct folder_result *result);
/* What has come stays for the next offer. */
void partial_close(struct partial_file *partial);

/* From its start. False with errno set. */
bool file_hash(int fd, uint8_t hash[FILE_HASH_SIZE]);
/* False with errno set. */
bool file_write_at(int fd, const uint8_t *bytes, size_t length, uint32_t offset);
/* Whether that much can be written, and some room is still left for the rest of the system. */
bool disk_has_room(int fd, uint64_t bytes);

#endif
