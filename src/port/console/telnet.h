/* Takes Telnet's commands out of a TCP stream. It refuses every option, and offers none. */
#ifndef LORATNC_PORT_CONSOLE_TELNET_H
#define LORATNC_PORT_CONSOLE_TELNET_H

#include <stdint.h>

enum telnet_state {
    TELNET_IN_DATA,
    TELNET_IN_COMMAND,
    TELNET_IN_OPTION,
    TELNET_IN_SUBNEGOTIATION,
    TELNET_IN_SUBNEGOTIATION_COMMAND,
};

/* Start it zeroed. */
struct telnet {
    enum telnet_state state;
    uint8_t key;
    uint8_t refusal[3];
};

enum telnet_event {
    TELNET_NOTHING,
    TELNET_KEY,    /* `key` was typed */
    TELNET_REFUSE, /* send `refusal` */
};

enum telnet_event telnet_take(struct telnet *telnet, uint8_t byte);

#endif
