#include "port/console/telnet.h"

#include "port/console/editor.h"

#include <arpa/telnet.h>

static enum telnet_event type(struct telnet *telnet, uint8_t key)
{
    telnet->key = key;
    return TELNET_KEY;
}

static enum telnet_event take_command(struct telnet *telnet, uint8_t command)
{
    telnet->state = TELNET_IN_DATA;
    switch (command) {
    case IAC:
        return type(telnet, IAC);
    case EC:
        return type(telnet, KEY_DELETE);
    case EL:
    case IP:
        return type(telnet, KEY_ERASE_LINE);
    case xEOF:
        return type(telnet, KEY_END_OF_FILE);
    case SB:
        telnet->state = TELNET_IN_SUBNEGOTIATION;
        return TELNET_NOTHING;
    case DO:
    case WILL:
    case DONT:
    case WONT:
        telnet->state = TELNET_IN_OPTION;
        telnet->refusal[0] = IAC;
        telnet->refusal[1] = command == DO ? WONT : command == WILL ? DONT : 0;
        return TELNET_NOTHING;
    default:
        return TELNET_NOTHING;
    }
}

enum telnet_event telnet_take(struct telnet *telnet, uint8_t byte)
{
    switch (telnet->state) {
    case TELNET_IN_DATA:
        if (byte != IAC)
            return type(telnet, byte);
        telnet->state = TELNET_IN_COMMAND;
        break;
    case TELNET_IN_COMMAND:
        return take_command(telnet, byte);
    case TELNET_IN_OPTION:
        telnet->state = TELNET_IN_DATA;
        telnet->refusal[2] = byte;
        return telnet->refusal[1] ? TELNET_REFUSE : TELNET_NOTHING;
    case TELNET_IN_SUBNEGOTIATION:
        if (byte == IAC)
            telnet->state = TELNET_IN_SUBNEGOTIATION_COMMAND;
        break;
    case TELNET_IN_SUBNEGOTIATION_COMMAND:
        telnet->state = byte == SE ? TELNET_IN_DATA : TELNET_IN_SUBNEGOTIATION;
        break;
    }
    return TELNET_NOTHING;
}
