/* A client's frame as a mesh packet, or the reason why it cannot be one. */
#ifndef LORATNC_LINK_LORAMADOR_TYPED_H
#define LORATNC_LINK_LORAMADOR_TYPED_H

#include "link/loramador/sender.h"

/* Whether the client has written its own source and ID. It then does its own retrying too. */
bool typed_is_whole(const struct frame *frame);
/* A whole packet comes out ready for the air. Any other has room for its stamp. */
enum drop_reason typed_read(const struct mesh_sender *sender, const struct frame *frame,
                            struct ltnc_mesh_packet *packet, struct problem *why);

/* The longest message that still fits once a relay or a retry has added to this header. */
size_t typed_limit(const struct mesh_sender *sender, struct ltnc_mesh_packet packet);

#endif
