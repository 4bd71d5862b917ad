/*
 * APRS 438 has sixteen message numbers where APRS has free-form IDs. This remembers which ID went
 * out under which number, and which ID APRS-IS was shown for each message that came in.
 */
#ifndef LORATNC_LINK_APRS_MESSAGE_IDS_H
#define LORATNC_LINK_APRS_MESSAGE_IDS_H

#include <loratnc/aprs438.h>

enum audience {
    AUDIENCE_CLIENTS,
    AUDIENCE_INTERNET, /* sees the last digit of the minute in front of a message's number */
};

struct message_ids;

struct message_ids *message_ids_create(void);
void message_ids_destroy(struct message_ids *ids);

/*
 * Numbers the frames made from a message, ack or rej that `sender` wrote. A retry keeps its number
 * and loses a part that has been acknowledged. False for an ack of an ID that was never shown.
 */
bool message_ids_number(struct message_ids *ids, const struct ltnc_aprs_report *report,
                        enum audience sender, struct ltnc_aprs438_parts *parts);
/* The ack that the reply-ack in `message` stands for. False if there is none, or it has gone. */
bool message_ids_take_reply_ack(struct message_ids *ids, const struct ltnc_aprs_message *message,
                                enum audience sender, const struct ltnc_aprs438_frame *carrier,
                                struct ltnc_aprs438_frame *ack);

void message_ids_note_heard(struct message_ids *ids, const struct ltnc_aprs438_frame *frame);
/* The ID to show for a frame. False for an ack that nobody waits for, or not yet. */
bool message_ids_show(struct message_ids *ids, const struct ltnc_aprs438_frame *frame,
                      enum audience audience, char id[LTNC_APRS_ID_SIZE]);

#endif
