#include "cli/capture.h"

#include "base/text.h"
#include "cli/members.h"
#include "codec/cursor.h"
#include "link/link.h"

#include <loratnc/hex.h>
#include <math.h>

/* The numbers of pcapng. */
enum {
    BLOCK_SECTION = 0x0A0D0D0A,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MARK = 0x1A2B3C4D,
    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_PACKET_FLAGS = 2,
    FLAG_INBOUND = 1,
    FLAG_OUTBOUND = 2,
    LINKTYPE_AX25 = 3,
    LINKTYPE_LORATAP = 270,
};

enum {
    LORATAP_HEADER_LENGTH = 15,
    LORATAP_RSSI_ZERO_DBM = -139,
    LORATAP_BANDWIDTH_STEP_HZ = 125000,
    COMMENT_SIZE = 1024,
    BODY_SIZE = 2048,
};

/* In the order of their blocks. */
enum interface {
    INTERFACE_AX25,
    INTERFACE_LORATAP,
};

/* A file may have either byte order, but from a pipe Wireshark takes only its host's. */
static void write_host16(struct writer *out, uint16_t value)
{
    write_bytes(out, &value, sizeof value);
}

static void write_host32(struct writer *out, uint32_t value)
{
    write_bytes(out, &value, sizeof value);
}

static void write_padded(struct writer *out, const void *bytes, size_t length)
{
    write_bytes(out, bytes, length);
    write_number(out, 0, -length % 4);
}

static void write_option(struct writer *out, uint16_t code, const void *bytes, size_t length)
{
    write_host16(out, code);
    write_host16(out, (uint16_t)length);
    write_padded(out, bytes, length);
}

static bool put_block(FILE *file, uint32_t type, const struct writer *body)
{
    uint8_t bytes[BODY_SIZE + 16];
    struct writer block = writer_of(bytes, sizeof bytes);
    const uint32_t length = (uint32_t)body->length + 16;
    write_host32(&block, type);
    write_host32(&block, length);
    write_bytes(&block, body->start, body->length);
    write_option(&block, OPTION_END, NULL, 0);
    write_host32(&block, length);
    return fwrite(bytes, 1, block.length, file) == block.length && fflush(file) == 0;
}

static bool put_interface(FILE *file, uint16_t link_type, const char *name)
{
    uint8_t bytes[BODY_SIZE];
    struct writer body = writer_of(bytes, sizeof bytes);
    write_host16(&body, link_type);
    write_host16(&body, 0);
    write_host32(&body, 0); /* no limit on a packet's length */
    write_option(&body, OPTION_INTERFACE_NAME, name, strlen(name));
    return put_block(file, BLOCK_INTERFACE, &body);
}

bool capture_start(FILE *file)
{
    uint8_t bytes[BODY_SIZE];
    struct writer body = writer_of(bytes, sizeof bytes);
    write_host32(&body, BYTE_ORDER_MARK);
    write_host16(&body, 1); /* version 1.0 */
    write_host16(&body, 0);
    write_host32(&body, UINT32_MAX); /* the section's length is not known */
    write_host32(&body, UINT32_MAX);
    return put_block(file, BLOCK_SECTION, &body) && put_interface(file, LINKTYPE_AX25, "ax25") &&
           put_interface(file, LINKTYPE_LORATAP, "lora");
}

/* Two's complement if negative; 0 for what was not measured. */
static uint32_t clamped(double value, double min, double max)
{
    return isnan(value) ? 0 : (uint32_t)(int64_t)round(fmin(fmax(value, min), max));
}

static void write_loratap_header(struct writer *out, const json_t *packet)
{
    const uint32_t rssi =
        clamped(number_of(packet, "rssi_dbm") - LORATAP_RSSI_ZERO_DBM, 0, UINT8_MAX);
    write_number(out, 0, 2); /* version and padding */
    write_number(out, LORATAP_HEADER_LENGTH, 2);
    write_number(out, clamped(number_of(packet, "frequency_hz"), 0, UINT32_MAX), 4);
    write_number(
        out,
        clamped(floor(number_of(packet, "bandwidth_hz") / LORATAP_BANDWIDTH_STEP_HZ), 0, UINT8_MAX),
        1);
    write_number(out, clamped(number_of(packet, "spreading_factor"), 0, UINT8_MAX), 1);
    write_number(out, rssi, 1); /* of the packet, at most, and now: the modems give only one */
    write_number(out, rssi, 1);
    write_number(out, rssi, 1);
    write_number(out, clamped(number_of(packet, "snr_db") * 4, INT8_MIN, INT8_MAX), 1);
    write_number(out, clamped(number_of(packet, "sync_word"), 0, UINT8_MAX), 1);
}

static void write_unhexed(struct writer *out, const char *hex)
{
    uint8_t bytes[LINK_MAX_TEXT];
    size_t length = 0;
    if (ltnc_hex_decode(hex, strlen(hex), bytes, sizeof bytes, &length) == LTNC_OK)
        write_bytes(out, bytes, length);
}

/* All that an AX.25 record has no room for. */
static void write_comment(struct writer *out, const json_t *packet)
{
    static const char *const keys[] = {"link", "frequency_hz", "rssi_dbm", "snr_db", "dropped"};
    const char *on_air = text_or(packet, "hex", "");
    char comment[COMMENT_SIZE];
    text_copy(comment, sizeof comment, text_or(packet, "radio", ""));
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct words value = words_for_member(packet, keys[i]);
        if (*value.text)
            text_append(comment, sizeof comment, ", %s %s", words_for_key(keys[i]).text,
                        value.text);
    }
    if (strcmp(on_air, text_or(packet, "ax25_hex", on_air)) != 0)
        text_append(comment, sizeof comment, ", on the air %s", on_air);
    write_option(out, OPTION_COMMENT, comment, strlen(comment));
}

bool capture_packet(FILE *file, const json_t *packet)
{
    const char *ax25 = text_or(packet, "ax25_hex", NULL);
    uint8_t data_bytes[LORATAP_HEADER_LENGTH + LINK_MAX_TEXT];
    struct writer data = writer_of(data_bytes, sizeof data_bytes);
    if (!ax25)
        write_loratap_header(&data, packet);
    write_unhexed(&data, ax25 ? ax25 : text_or(packet, "hex", ""));

    const uint64_t time_us = (uint64_t)fmax(number_of(packet, "time") * 1e6, 0);
    const bool sent = strcmp(text_or(packet, "direction", ""), "tx") == 0;
    const uint32_t flags = sent ? FLAG_OUTBOUND : FLAG_INBOUND;
    uint8_t bytes[BODY_SIZE];
    struct writer body = writer_of(bytes, sizeof bytes);
    write_host32(&body, ax25 ? INTERFACE_AX25 : INTERFACE_LORATAP);
    write_host32(&body, (uint32_t)(time_us >> 32));
    write_host32(&body, (uint32_t)time_us);
    write_host32(&body, (uint32_t)data.length); /* captured, of so many */
    write_host32(&body, (uint32_t)data.length);
    write_padded(&body, data_bytes, data.length);
    write_option(&body, OPTION_PACKET_FLAGS, &flags, sizeof flags);
    write_comment(&body, packet);
    return put_block(file, BLOCK_PACKET, &body);
}
