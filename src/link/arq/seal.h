/* The seal that ends each packet of a station with a network key, as docs/arq.md specifies it. */
#ifndef LORATNC_LINK_ARQ_SEAL_H
#define LORATNC_LINK_ARQ_SEAL_H

#include "link/arq/packet.h"

#include <nettle/hmac.h>

enum {
    SEAL_KEY_BYTES = SHA256_DIGEST_SIZE,
    SEAL_EPOCH_BYTES = 8,
    SEAL_SHORT = 10,     /* the length of the seal of a packet without names */
    SEAL_BROADCAST = 20, /* of one with names and no addressee */
    SEAL_LONG = 32,
};

/* No two packets have the same stamp. */
struct stamp {
    uint8_t epoch[SEAL_EPOCH_BYTES]; /* random, and new at each start of the link */
    uint32_t count;                  /* of the packets in that epoch, from 1 */
};

/* Slow on purpose: about a quarter of a second on a PC. Any thread may call it. */
void seal_derive_key(const char *phrase, uint8_t key[SEAL_KEY_BYTES]);

size_t seal_length(const struct arq_header *header);
/* There must be room for it. Only a long seal has the `echo`. */
void seal_append(struct hmac_sha256_ctx *key, const struct stamp *stamp, const struct stamp *echo,
                 struct packet *packet);
/* Copies all but the seal, which is not checked. False if the packet is too short to have one. */
bool seal_strip(const struct packet *sealed, struct packet *bare);

/* These take a packet that seal_strip() has taken, and say whether its MAC is right. */
bool seal_read_named(struct hmac_sha256_ctx *key, const struct packet *packet, struct stamp *stamp,
                     struct stamp *echo);
/* It must be one of the next 65,536 after the stamp `last`, which then becomes its own. */
bool seal_follows(struct hmac_sha256_ctx *key, const struct packet *packet, struct stamp *last);

#endif
