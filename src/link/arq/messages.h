/* People's messages on arq: a service with a receipt, or plain text for a station without it. */
#ifndef LORATNC_LINK_ARQ_MESSAGES_H
#define LORATNC_LINK_ARQ_MESSAGES_H

#include "link/messages.h"

extern const struct message_operations arq_message_operations;

/* Takes any frame that was addressed to this station, and tells the host if it bears on a message.
 */
void arq_message_hear(struct link_host *host, const struct frame *frame);

#endif
