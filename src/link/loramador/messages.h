/* People's messages on the mesh: packets with C, which confirm.h sees through. */
#ifndef LORATNC_LINK_LORAMADOR_MESSAGES_H
#define LORATNC_LINK_LORAMADOR_MESSAGES_H

#include "link/loramador/confirm.h"
#include "link/messages.h"

/* As their namesakes in struct message_operations. */
struct message_customs mesh_message_customs(const struct mesh_sender *sender, const char *peer);
bool mesh_message_check_peer(const struct mesh_sender *sender, const char *peer,
                             struct problem *why);
bool mesh_message_compose(struct confirmations *confirmations, struct message_try *try);

#endif
