/* Why a codec refused its input. Values are part of the ABI: add new ones at the end. */
#ifndef LORATNC_ERROR_H
#define LORATNC_ERROR_H

enum ltnc_error {
    LTNC_OK = 0,
    LTNC_E_NO_SPACE,
    LTNC_E_EMPTY,
    LTNC_E_TRUNCATED,
    LTNC_E_TOO_LONG,
    LTNC_E_LENGTH,
    LTNC_E_RANGE,
    LTNC_E_SYNTAX,
    LTNC_E_HEX,
    LTNC_E_ESCAPE,
    LTNC_E_CHECKSUM,
    LTNC_E_COMMAND,
    LTNC_E_CALLSIGN,
    LTNC_E_SSID,
    LTNC_E_NOT_AX25,
    LTNC_E_NOT_UI,
    LTNC_E_NETWORK,
    LTNC_E_OTHER_NETWORK,
    LTNC_E_OTHER_NODE,
    LTNC_E_BROADCAST_SOURCE,
    LTNC_E_MESH_HEADER,
    LTNC_E_MESH_CALLSIGN,
    LTNC_E_MESH_ID,
    LTNC_E_MESH_PARAMETER,
    LTNC_E_UNCORRECTABLE,
    LTNC_E_UNSIGNED,
    LTNC_E_SIGNATURE,
};

/* A lower-case phrase with no full stop. Never NULL. */
const char *ltnc_strerror(enum ltnc_error error);

#endif
