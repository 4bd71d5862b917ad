/* The input is a LoRaMaDoR node's state file. */
#include "fuzz.h"

#include "link/loramador/store.h"

#include <errno.h>
#include <string.h>

static char file[8192];
static size_t file_length;

bool __wrap_saver_read(const char *path, char *buffer, size_t size, size_t *length)
{
    (void)path;
    errno = EFBIG;
    if (file_length >= size)
        return false;
    memcpy(buffer, file, file_length);
    buffer[file_length] = '\0';
    *length = file_length;
    return true;
}

void __wrap_saver_write(const char *path, const void *bytes, size_t length, mode_t mode,
                        const char *consequence)
{
    (void)path, (void)mode, (void)consequence;
    file_length = length < sizeof file ? length : sizeof file;
    memcpy(file, bytes, file_length);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct mesh_options configured = {.callsign = "N0CALL", .beacon_interval_s = 600};
    struct store first;
    struct store second;
    __wrap_saver_write("", data, size, 0, NULL);
    store_open(&first, "/dev/null", "mesh", &configured);
    const uint32_t id = store_take_id(&first);
    assert(id >= 1 && id <= STORE_MAX_ID);
    store_close(&first);

    store_open(&second, "/dev/null", "mesh", &configured);
    assert(second.last_id == id);
    assert(strcmp(second.options.callsign, first.options.callsign) == 0);
    assert(strcmp(second.options.key, first.options.key) == 0);
    assert(second.options.beacon_interval_s == first.options.beacon_interval_s);
    return 0;
}
