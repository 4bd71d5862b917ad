/* Stations that send each other files, on the virtual clock and in real folders. */
#ifndef LORATNC_TESTS_VIRTUAL_FILE_NET_H
#define LORATNC_TESTS_VIRTUAL_FILE_NET_H

#include "virtual.h"

#include "files/outgoing.h"

struct parcel {
    struct outgoing_file *file; /* NULL once it has ended */
    const uint8_t *bytes;
    size_t size;
    size_t read_bytes;
    json_t *reply;
    double seconds;
};

/* A new world, and empty folders. */
void file_net_begin(uint32_t seed);
void file_net_end(void);
/* N0CALL-`number` on arq, with more keys for its radio. With NULL for `port_keys` it has no port.
 */
struct virtual_station *file_node(const struct virtual_modem *modem, unsigned number,
                                  const char *radio_keys, const char *port_keys);
/* Where that station keeps such a file. Good until the next call. */
const char *file_path(unsigned number, const char *name);

/* The parcel, and the bytes, must stay until it has ended or the world has. */
struct parcel *parcel_send(struct virtual_station *from, unsigned to, const char *name,
                           const uint8_t *bytes, size_t size);
/* Runs until it has ended. Returns "ok", or the reason why not. */
const char *parcel_await(struct parcel *parcel);
bool file_is_there(unsigned number, const char *name, const uint8_t *bytes, size_t size);

#endif
