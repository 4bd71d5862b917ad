/* One request on the control socket: a JSON object on one line. loratnc-control(7) has the rules.
 */
#ifndef LORATNC_PORT_CONTROL_REQUEST_H
#define LORATNC_PORT_CONTROL_REQUEST_H

#include "files/wire.h"
#include "link/link.h"
#include "port/history/views.h"

enum {
    REQUEST_LINE_SIZE = 4096,
    REQUEST_MAX_FRAME = 1900, /* which fits in a line as hex */
    REQUEST_ADDRESS_SIZE = 64,
};

enum request_command {
    REQUEST_STATUS,
    REQUEST_MONITOR,
    REQUEST_SEND,
    REQUEST_RELOAD,
    REQUEST_PING,
    REQUEST_HISTORY,
    REQUEST_SEND_FILE,
    REQUEST_FOLLOW,
    REQUEST_ABOUT_MESSAGES, /* any that messages/messages.h knows */
};

struct control_request {
    enum request_command command;
    char radio[NAME_SIZE];         /* empty if not given */
    char to[REQUEST_ADDRESS_SIZE]; /* likewise */
    uint8_t bytes[REQUEST_MAX_FRAME];
    size_t length;
    bool is_text;
    bool waits;
    json_t *members; /* of the last two commands; the caller must release it */
    struct history_question history;
    struct file_offer offer;
};

bool request_parse(const char *line, size_t length, struct control_request *request,
                   struct problem *problem);

#endif
