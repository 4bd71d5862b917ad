/* The serial ports of this computer, under names that survive a reboot. */
#ifndef LORATNC_CLI_SETUP_DEVICES_H
#define LORATNC_CLI_SETUP_DEVICES_H

#include "base/files.h"

enum {
    MAX_DEVICES = 32,
};

struct device {
    char path[PATH_SIZE];
    char description[160];
    bool is_usb;
};

/* USB ports first. Returns how many there are. */
size_t devices_list(struct device devices[MAX_DEVICES]);

/* The link under /dev/serial that leads where `path` does, else `path` made absolute. False if too
 * long. */
bool device_stable_path(const char *path, char stable[PATH_SIZE]);

#endif
