/* Where things live when the configuration does not say. */
#ifndef LORATNC_CONFIG_PATHS_H
#define LORATNC_CONFIG_PATHS_H

#include "base/files.h"

/* Where the packaged service listens. */
#define SYSTEM_CONTROL_SOCKET "/run/loratnc/control"

/* Under $RUNTIME_DIRECTORY, else $XDG_RUNTIME_DIR, else in /tmp, named for the user. */
void default_control_socket(char path[PATH_SIZE]);
/* $STATE_DIRECTORY, else under $XDG_STATE_HOME, else under ~/.local/state. */
void default_state_directory(char path[PATH_SIZE]);

#endif
