/* The parts of a position that hide in its comment: "/A=001234" and "!wAb!". */
#ifndef LORATNC_CODEC_APRS_COMMENT_H
#define LORATNC_CODEC_APRS_COMMENT_H

#include "codec/aprs/fields.h"

/* Takes the altitude, and the DAO if the position can be refined. */
void aprs_read_comment(struct reader comment, bool wants_dao, struct ltnc_aprs_position *position);

#endif
