#include "file_net.h"

#include "base/text.h"

#include <assert.h>
#include <ftw.h>
#include <nettle/sha2.h>
#include <stdio.h>
#include <stdlib.h>

static char root[PATH_SIZE];
static struct parcel parcels[64];
static size_t parcel_count;

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

void file_net_end(void)
{
    while (parcel_count > 0) {
        struct parcel *parcel = &parcels[--parcel_count];
        if (parcel->file)
            outgoing_file_cancel(parcel->file);
        json_decref(parcel->reply);
    }
    virtual_end();
    if (*root)
        nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    *root = '\0';
}

void file_net_begin(uint32_t seed)
{
    file_net_end();
    text_format(root, sizeof root, "%s/loratnc-files-XXXXXX",
                getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    if (!mkdtemp(root))
        abort();
    virtual_begin(seed);
}

const char *file_path(unsigned number, const char *name)
{
    static char path[2 * PATH_SIZE];
    text_format(path, sizeof path, "%s/%u/%s", root, number, name);
    return path;
}

struct virtual_station *file_node(const struct virtual_modem *modem, unsigned number,
                                  const char *radio_keys, const char *port_keys)
{
    char port[3 * PATH_SIZE] = "";
    if (port_keys)
        text_format(port, sizeof port, "{ type = \"files\"; directory = \"%s\"; %s }",
                    file_path(number, ""), port_keys);
    struct virtual_station *station = virtual_station(
        modem,
        "station = { callsign = \"N0CALL-%u\"; }; ports = ( %s );"
        "radios = ( { device = \"/dev/null\"; link = \"arq\"; frequency = 915.0; %s } );",
        number, port, radio_keys);
    virtual_run(3);
    return station;
}

static void on_read(void *owner, uint32_t offset, size_t length)
{
    struct parcel *parcel = owner;
    assert(offset + length <= parcel->size);
    parcel->read_bytes += length;
    outgoing_file_feed(parcel->file, parcel->bytes + offset);
}

static void on_ended(void *owner, json_t *reply)
{
    struct parcel *parcel = owner;
    parcel->file = NULL;
    parcel->reply = reply;
    parcel->seconds += clock_now_s();
}

struct parcel *parcel_send(struct virtual_station *from, unsigned to, const char *name,
                           const uint8_t *bytes, size_t size)
{
    static const struct file_source source = {on_read, on_ended};
    struct file_offer offer = {.size = (uint32_t)size};
    struct sha256_ctx sum;
    char peer[CALLSIGN_SIZE];
    sha256_init(&sum);
    sha256_update(&sum, size, bytes);
    sha256_digest(&sum, sizeof offer.hash, offer.hash);
    text_copy(offer.name, sizeof offer.name, name);
    text_format(peer, sizeof peer, "N0CALL-%u", to);

    assert(parcel_count < COUNT_OF(parcels));
    struct parcel *parcel = &parcels[parcel_count++];
    *parcel = (struct parcel){.bytes = bytes, .size = size, .seconds = -clock_now_s()};
    parcel->file = outgoing_file_start(virtual_running(from)->files, virtual_radio(from), peer,
                                       &offer, &source, parcel, &(struct problem){0});
    assert(parcel->file);
    return parcel;
}

static bool has_ended(void *parcel)
{
    return !((struct parcel *)parcel)->file;
}

const char *parcel_await(struct parcel *parcel)
{
    if (!virtual_run_until(has_ended, parcel, 24 * 3600))
        return "endless";
    const char *reason = json_string_value(json_object_get(parcel->reply, "reason"));
    return reason ? reason : "ok";
}

bool file_is_there(unsigned number, const char *name, const uint8_t *bytes, size_t size)
{
    char *found = malloc(size + 1);
    size_t length = 0;
    const bool is_same = file_read(file_path(number, name), found, size + 1, &length) &&
                         length == size && memcmp(found, bytes, size) == 0;
    free(found);
    return is_same;
}
