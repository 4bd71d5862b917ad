/* Where the configuration goes, and how it gets there without harm to an older one. */
#ifndef LORATNC_CLI_SETUP_TARGET_H
#define LORATNC_CLI_SETUP_TARGET_H

#include "base/files.h"

#define SERVICE_FOLDER "/etc/loratnc/"
#define SERVICE_CONFIGURATION SERVICE_FOLDER "loratnc.conf"
#define SERVICE_PASSWORD SERVICE_FOLDER "password"
#define SERVICE_PTY "/run/loratnc/kiss"

/* The service's file if the service is installed, else one in this folder. */
const char *target_usual_path(void);
bool target_is_service(const char *path);
/* The whole path of the password file that goes with a configuration. */
bool target_password_path(const char *path, char password_path[PATH_SIZE], struct problem *problem);
bool target_exists(const char *path);
/* So that nobody answers questions for nothing. */
bool target_check_writable(const char *path, struct problem *problem);

/* An older file stays as PATH.bak, and hands on its owner and mode. */
bool target_write(const char *path, const char *text, bool has_secret, struct problem *problem);
/* Likewise, but no copy of an older secret stays. */
bool target_write_secret(const char *path, const char *text, struct problem *problem);

#endif
