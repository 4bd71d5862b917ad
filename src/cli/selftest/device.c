#include "cli/selftest/device.h"

#include "base/serial.h"
#include "base/text.h"
#include "cli/selftest/results.h"
#include "driver/serial_transport.h"

#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum suspect {
    DAEMON,
    MODEM_MANAGER,
    BRLTTY,
    SUSPECTS,
};

static const struct {
    const char *name;
    const char *remedy;
} suspects[] = {
    [DAEMON] = {"loratncd", "Stop the daemon for the test: sudo systemctl stop loratnc"},
    [MODEM_MANAGER] = {"ModemManager", "It takes a new serial port for a telephone modem. Stop "
                                       "it: sudo systemctl disable --now ModemManager"},
    [BRLTTY] = {"brltty", "It takes some USB adapters for braille displays. Unless you use one, "
                          "remove it (sudo apt remove brltty) and plug the module in again."},
};

/* `process` is its folder under /proc, with the last slash. */
static bool is_named(const char *process, const char *name)
{
    char path[PATH_SIZE], comm[32];
    size_t length = 0;
    text_format(path, sizeof path, "%scomm", process);
    return file_read(path, comm, sizeof comm, &length) && length == strlen(name) + 1 &&
           strncmp(comm, name, length - 1) == 0;
}

static bool leads_to(const char *link, const char *device)
{
    char target[PATH_MAX] = "";
    return readlink(link, target, sizeof target - 1) > 0 && strcmp(target, device) == 0;
}

enum finding {
    NOT_RUNNING,
    RUNNING,
    MAY_HOLD_IT, /* it is another user's, whose files we may not see */
    HOLDS_IT,
};

static enum finding examine(const char *process, const char *device)
{
    char pattern[PATH_SIZE];
    glob_t links = {0};
    text_format(pattern, sizeof pattern, "%sfd/*", process);
    enum finding finding = glob(pattern, GLOB_NOSORT, NULL, &links) == 0 ? RUNNING : MAY_HOLD_IT;
    for (size_t i = 0; i < links.gl_pathc; i++) {
        if (leads_to(links.gl_pathv[i], device))
            finding = HOLDS_IT;
    }
    globfree(&links);
    return finding;
}

/* The worst that any process of that name shows. */
static enum finding investigate(enum suspect suspect, const char *path)
{
    char device[PATH_MAX];
    glob_t processes = {0};
    enum finding worst = NOT_RUNNING;
    if (!realpath(path, device))
        device[0] = '\0';
    glob("/proc/[0-9]*/", GLOB_NOSORT, NULL, &processes);
    for (size_t i = 0; i < processes.gl_pathc; i++) {
        const char *process = processes.gl_pathv[i];
        const enum finding finding =
            is_named(process, suspects[suspect].name) ? examine(process, device) : NOT_RUNNING;
        worst = finding > worst ? finding : worst;
    }
    globfree(&processes);
    return worst;
}

static void advise_if(enum suspect suspect, enum finding at_least, const char *path)
{
    if (investigate(suspect, path) >= at_least)
        check_advise("%s is running, and may have the device. %s", suspects[suspect].name,
                     suspects[suspect].remedy);
}

void advise_on_meddlers(void)
{
    advise_if(MODEM_MANAGER, MAY_HOLD_IT, "");
    advise_if(BRLTTY, MAY_HOLD_IT, "");
}

/* brltty takes an adapter from the kernel's driver, so that its device is absent. */
static bool end_unopened(const char *path, enum serial_failure failure, const char *cause)
{
    for (enum suspect suspect = 0; failure == SERIAL_BUSY && suspect < SUSPECTS; suspect++)
        advise_if(suspect, MAY_HOLD_IT, path);
    if (failure == SERIAL_ABSENT)
        advise_if(BRLTTY, RUNNING, path);
    check_advise("%s", cause);
    return check_end(OUTCOME_FAILED, "this: %s", cause);
}

static bool check_serial_port(const char *path)
{
    struct problem problem;
    enum serial_failure failure = SERIAL_UNUSABLE;
    struct serial *serial = serial_open(path, &failure, &problem);
    if (!serial)
        return end_unopened(path, failure, problem.text);
    serial_close(serial);
    return check_end(OUTCOME_OK, "it free");
}

/* Not every program locks a port, so look before opening it. */
bool check_device(const struct tested_module *module)
{
    const char *path = module->radio->modem.device;
    check_begin("device", "no other program to have it");
    for (enum suspect suspect = 0; suspect < SUSPECTS; suspect++) {
        if (investigate(suspect, path) == HOLDS_IT) {
            check_advise("%s has the device. %s", suspects[suspect].name, suspects[suspect].remedy);
            return check_end(OUTCOME_FAILED, "it held by %s", suspects[suspect].name);
        }
    }
    if (transport_of(module->radio->driver) != &serial_transport)
        return check_end(OUTCOME_OK, "none that is known to take it");
    return check_serial_port(path);
}
