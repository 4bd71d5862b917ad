#include "codec/cursor.h"

#include <loratnc/loramador.h>

#include <nettle/base16.h>
#include <nettle/hmac.h>
#include <nettle/memops.h>
#include <nettle/sha2.h>

enum {
    KEY_DIGITS = LTNC_MESH_KEY_SIZE - 1,
    SIGNATURE_DIGITS = 12,
};

/* nettle's base 16 is lower case, as the protocol needs. */
static void write_digits(char *text, size_t digits, const uint8_t *digest)
{
    base16_encode_update(text, digits / 2, digest);
    text[digits] = '\0';
}

void ltnc_mesh_derive_key(const void *passphrase, size_t length, char key[LTNC_MESH_KEY_SIZE])
{
    static const uint8_t purpose = 0x01;
    struct sha256_ctx hash;
    uint8_t digest[SHA256_DIGEST_SIZE];
    sha256_init(&hash);
    sha256_update(&hash, sizeof purpose, &purpose);
    sha256_update(&hash, length, passphrase);
    sha256_digest(&hash, sizeof digest, digest);
    write_digits(key, KEY_DIGITS, digest);
}

static void compute(const struct ltnc_mesh_packet *packet, const char *key,
                    char signature[SIGNATURE_DIGITS + 1])
{
    uint8_t header[2 * LTNC_MESH_CALLSIGN_SIZE + 10];
    struct writer out = writer_of(header, sizeof header);
    write_text(&out, packet->to);
    write_text(&out, packet->from);
    write_decimal(&out, packet->id, 1);

    struct hmac_sha256_ctx hmac;
    uint8_t digest[SHA256_DIGEST_SIZE];
    hmac_sha256_set_key(&hmac, KEY_DIGITS, (const uint8_t *)key);
    hmac_sha256_update(&hmac, out.length, header);
    hmac_sha256_update(&hmac, packet->message_length, packet->message);
    hmac_sha256_digest(&hmac, sizeof digest, digest);
    write_digits(signature, SIGNATURE_DIGITS, digest);
}

bool ltnc_mesh_is_signable(const struct ltnc_mesh_packet *packet)
{
    return !ltnc_mesh_has(packet, "RREQ") && !ltnc_mesh_has(packet, "RRSP");
}

enum ltnc_error ltnc_mesh_sign(struct ltnc_mesh_packet *packet, const char key[LTNC_MESH_KEY_SIZE])
{
    if (!ltnc_mesh_is_signable(packet))
        return LTNC_OK;
    char signature[SIGNATURE_DIGITS + 1];
    compute(packet, key, signature);
    return ltnc_mesh_set(packet, "H", signature);
}

enum ltnc_error ltnc_mesh_verify(const struct ltnc_mesh_packet *packet,
                                 const char key[LTNC_MESH_KEY_SIZE])
{
    if (!ltnc_mesh_is_signable(packet))
        return LTNC_OK;
    struct ltnc_mesh_parameter given;
    if (!ltnc_mesh_find(packet, "H", &given))
        return LTNC_E_UNSIGNED;
    char signature[SIGNATURE_DIGITS + 1];
    compute(packet, key, signature);
    const bool matches = given.value_length == SIGNATURE_DIGITS &&
                         memeql_sec(given.value, signature, SIGNATURE_DIGITS);
    return matches ? LTNC_OK : LTNC_E_SIGNATURE;
}
