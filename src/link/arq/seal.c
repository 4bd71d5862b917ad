#include "link/arq/seal.h"

#include <assert.h>
#include <nettle/memops.h>
#include <nettle/pbkdf2.h>

enum {
    ROUNDS = 600000,
    MAC_BYTES = 8,
    COUNT_BYTES = 4,
    SHORT_COUNT_BYTES = 2,
    STAMP_BYTES = SEAL_EPOCH_BYTES + COUNT_BYTES,
};

void seal_derive_key(const char *phrase, uint8_t key[SEAL_KEY_BYTES])
{
    static const char salt[] = "loratnc arq network key";
    pbkdf2_hmac_sha256(strlen(phrase), (const uint8_t *)phrase, ROUNDS, strlen(salt),
                       (const uint8_t *)salt, SEAL_KEY_BYTES, key);
}

size_t seal_length(const struct arq_header *header)
{
    if (!header->has_names)
        return SEAL_SHORT;
    return header->names.to[0] ? SEAL_LONG : SEAL_BROADCAST;
}

static size_t length_on(const struct packet *packet)
{
    if (!arq_peek_has_names(packet))
        return SEAL_SHORT;
    return arq_peek_has_addressee(packet) ? SEAL_LONG : SEAL_BROADCAST;
}

static void write_stamp(struct writer *out, const struct stamp *stamp)
{
    write_bytes(out, stamp->epoch, SEAL_EPOCH_BYTES);
    write_number(out, stamp->count, COUNT_BYTES);
}

static struct stamp read_stamp(struct reader *in)
{
    struct stamp stamp;
    for (size_t i = 0; i < SEAL_EPOCH_BYTES; i++)
        stamp.epoch[i] = read_byte(in);
    stamp.count = read_number(in, COUNT_BYTES);
    return stamp;
}

static void compute_mac(struct hmac_sha256_ctx *key, const struct stamp *stamp,
                        const uint8_t *bytes, size_t length, uint8_t mac[MAC_BYTES])
{
    uint8_t start[STAMP_BYTES];
    struct writer out = writer_of(start, sizeof start);
    write_stamp(&out, stamp);
    hmac_sha256_update(key, sizeof start, start);
    hmac_sha256_update(key, length, bytes);
    hmac_sha256_digest(key, MAC_BYTES, mac);
}

static bool has_mac(struct hmac_sha256_ctx *key, const struct stamp *stamp,
                    const struct packet *packet)
{
    uint8_t mac[MAC_BYTES];
    compute_mac(key, stamp, packet->bytes, packet->length - MAC_BYTES, mac);
    return memeql_sec(mac, packet->bytes + packet->length - MAC_BYTES, MAC_BYTES);
}

void seal_append(struct hmac_sha256_ctx *key, const struct stamp *stamp, const struct stamp *echo,
                 struct packet *packet)
{
    const size_t length = length_on(packet);
    assert(packet->length + length <= sizeof packet->bytes);
    struct writer out = writer_of(packet->bytes + packet->length, length);
    if (length == SEAL_SHORT)
        write_number(&out, (uint16_t)stamp->count, SHORT_COUNT_BYTES);
    else
        write_stamp(&out, stamp);
    if (length == SEAL_LONG)
        write_stamp(&out, echo);
    packet->length += length;
    compute_mac(key, stamp, packet->bytes, packet->length - MAC_BYTES,
                packet->bytes + packet->length - MAC_BYTES);
}

bool seal_strip(const struct packet *sealed, struct packet *bare)
{
    const size_t length = length_on(sealed);
    *bare = *sealed;
    bare->length = sealed->length > length ? sealed->length - length : 0;
    return bare->length > 0;
}

bool seal_read_named(struct hmac_sha256_ctx *key, const struct packet *packet, struct stamp *stamp,
                     struct stamp *echo)
{
    const size_t length = length_on(packet);
    assert(length > SEAL_SHORT && packet->length > length);
    struct reader in = reader_of(packet->bytes + packet->length - length, length);
    *stamp = read_stamp(&in);
    *echo = length == SEAL_LONG ? read_stamp(&in) : (struct stamp){0};
    return has_mac(key, stamp, packet);
}

bool seal_follows(struct hmac_sha256_ctx *key, const struct packet *packet, struct stamp *last)
{
    assert(packet->length > SEAL_SHORT);
    struct reader in = reader_of(packet->bytes + packet->length - SEAL_SHORT, SEAL_SHORT);
    struct stamp stamp = *last;
    stamp.count += 1U + (uint16_t)(read_number(&in, SHORT_COUNT_BYTES) - last->count - 1);
    if (stamp.count <= last->count || !has_mac(key, &stamp, packet))
        return false;
    *last = stamp;
    return true;
}
