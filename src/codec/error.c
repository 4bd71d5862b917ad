#include <loratnc/error.h>

#include <stddef.h>

static const char *const wording[] = {
    [LTNC_OK] = "no error",
    [LTNC_E_NO_SPACE] = "the result does not fit its buffer",
    [LTNC_E_EMPTY] = "there is no data",
    [LTNC_E_TRUNCATED] = "it ends too early",
    [LTNC_E_TOO_LONG] = "it is too long",
    [LTNC_E_LENGTH] = "the length is wrong for its type",
    [LTNC_E_RANGE] = "a field is out of range",
    [LTNC_E_SYNTAX] = "it is malformed",
    [LTNC_E_HEX] = "expected pairs of hexadecimal digits",
    [LTNC_E_ESCAPE] = "a KISS escape is broken",
    [LTNC_E_CHECKSUM] = "the checksum is wrong",
    [LTNC_E_COMMAND] = "the command is unknown",
    [LTNC_E_CALLSIGN] = "a callsign must be 1 to 6 letters and digits",
    [LTNC_E_SSID] = "an SSID must be a number from 0 to 15, with no leading zero",
    [LTNC_E_NOT_AX25] = "it is not an AX.25 frame",
    [LTNC_E_NOT_UI] = "only UI frames can be carried",
    [LTNC_E_NETWORK] = "a network ID must be 1 to 10 letters, digits, '/' or '-'",
    [LTNC_E_OTHER_NETWORK] = "it is for another network",
    [LTNC_E_OTHER_NODE] = "it is for another node",
    [LTNC_E_BROADCAST_SOURCE] = "its source is a broadcast address",
    [LTNC_E_MESH_HEADER] = "the header must read DESTINATION<SOURCE:PARAMETERS",
    [LTNC_E_MESH_CALLSIGN] = "a callsign must be 4 to 7 letters and digits, not start with Q, "
                             "and may have an SSID of 1 to 99",
    [LTNC_E_MESH_ID] = "a packet needs exactly one ID, from 1 to 999999 without leading zeros",
    [LTNC_E_MESH_PARAMETER] = "a parameter must be KEY or KEY=value, where the key starts with a "
                              "letter and the value has no space and none of = , : <",
    [LTNC_E_UNCORRECTABLE] = "it has more errors than its FEC can correct",
    [LTNC_E_UNSIGNED] = "it is not signed",
    [LTNC_E_SIGNATURE] = "its signature is wrong",
    [LTNC_E_TNC2] = "the line must read SOURCE>DESTINATION,PATH:TEXT",
    [LTNC_E_PATH] = "AX.25 allows at most 8 digipeaters",
    [LTNC_E_PID] = "only frames with PID F0 (no layer 3) can be carried",
    [LTNC_E_PREFIX] = "it does not start with 3C FF 01, as LoRa APRS does",
    [LTNC_E_APRS_TYPE] = "it is not a position, weather report, status, object, item or message",
    [LTNC_E_APRS_TELEMETRY] = "telemetry cannot be carried",
    [LTNC_E_APRS_QUERY] = "a general query cannot be carried",
    [LTNC_E_APRS_RAW_WEATHER] =
        "raw weather station data cannot be carried; send an APRS weather report",
    [LTNC_E_APRS_KILLED] = "a killed object or item cannot be carried",
    [LTNC_E_APRS_POSITION] = "its position is malformed or out of range",
    [LTNC_E_APRS_NO_FIX] = "its sender has no position fix",
    [LTNC_E_APRS_SYMBOL] = "its symbol is not valid",
    [LTNC_E_APRS_ALTITUDE] = "its altitude is out of range",
    [LTNC_E_APRS_SPEED] = "its course or speed is out of range",
    [LTNC_E_APRS_WEATHER] = "a weather value is out of range",
    [LTNC_E_APRS_NO_POSITION] = "weather needs a position; send a position report first",
    [LTNC_E_APRS_NAME] =
        "an item needs a name of up to 9 characters, and an object one padded to 9",
    [LTNC_E_APRS_MESSAGE] =
        "a message must read :ADDRESSEE:TEXT, with an addressee of up to 9 characters",
    [LTNC_E_APRS_ADDRESSEE] =
        "the addressee must be 1 to 6 letters and digits, with an SSID from 0 to 15",
    [LTNC_E_APRS_LONG_MESSAGE] = "the message does not fit two parts of 51 characters",
    [LTNC_E_APRS_NO_TEXT] = "it has no text that A-Z, 0-9 and - . / ? @ can spell",
    [LTNC_E_APRS_TIMESTAMP] = "a timestamp must be six digits and then z, h or /",
    [LTNC_E_APRS_NO_WEATHER] = "a weather report needs fields such as c220s004g005t077",
    [LTNC_E_APRS_OBJECT] = "an object's weather or area cannot be carried",
    [LTNC_E_APRS_LONG_BULLETIN] =
        "a bulletin must fit 51 characters, as a second part would replace the first",
    [LTNC_E_APRS_NO_GATE] = "NOGATE and RFONLY cannot be carried, so an i-gate would pass it on; "
                            "take them out of the path",
    [LTNC_E_TNC2_ADDRESS] = "an address must be letters, digits and hyphens, and at most 9 of them",
};

const char *ltnc_strerror(enum ltnc_error error)
{
    const size_t index = (size_t)error;
    return index < sizeof wording / sizeof *wording && wording[index] ? wording[index]
                                                                      : "unknown error";
}
