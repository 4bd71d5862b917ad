#include "codec/cursor.h"

#include <loratnc/ax25.h>

enum {
    CALLSIGN_CHARACTERS = 6,
    MAX_SSID = 15,
    FLAG_BIT = 0x80,
    RESERVED_BITS = 0x60,
    LAST_ADDRESS_BIT = 0x01,
    POLL_BIT = 0x10,
};

static bool is_callsign_character(int c)
{
    return is_capital(c) || is_digit(c);
}

enum ltnc_error ltnc_ax25_parse_address(const char *text, size_t length,
                                        struct ltnc_ax25_address *address)
{
    struct reader in = reader_of(text, length);
    *address = (struct ltnc_ax25_address){0};
    for (size_t i = 0; in.left > 0 && peek_byte(&in) != '-'; i++) {
        const uint8_t c = to_capital(read_byte(&in));
        if (i == CALLSIGN_CHARACTERS || !is_callsign_character(c))
            return LTNC_E_CALLSIGN;
        address->callsign[i] = (char)c;
    }
    if (address->callsign[0] == '\0')
        return LTNC_E_CALLSIGN;
    if (!read_literal(&in, "-"))
        return LTNC_OK;

    uint32_t ssid = 0;
    const bool has_leading_zero = in.left > 1 && peek_byte(&in) == '0';
    if (has_leading_zero || !read_decimal(&in, &ssid) || in.left > 0 || ssid > MAX_SSID)
        return LTNC_E_SSID;
    address->ssid = (uint8_t)ssid;
    return LTNC_OK;
}

static void write_address_text(struct writer *out, const struct ltnc_ax25_address *address)
{
    write_bytes(out, address->callsign, strnlen(address->callsign, CALLSIGN_CHARACTERS));
    if (address->ssid & MAX_SSID) {
        write_byte(out, '-');
        write_decimal(out, address->ssid & MAX_SSID, 1);
    }
}

void ltnc_ax25_format_address(const struct ltnc_ax25_address *address,
                              char text[LTNC_AX25_ADDRESS_TEXT_SIZE])
{
    struct writer out = writer_of(text, LTNC_AX25_ADDRESS_TEXT_SIZE);
    write_address_text(&out, address);
    write_byte(&out, '\0');
}

static bool read_address(struct reader *in, struct ltnc_ax25_address *address, bool *is_last)
{
    bool in_padding = false;
    for (size_t i = 0; i < CALLSIGN_CHARACTERS; i++) {
        const uint8_t shifted = read_byte(in);
        const uint8_t c = shifted >> 1;
        if (shifted & LAST_ADDRESS_BIT)
            return false;
        if (c == ' ' && i > 0)
            in_padding = true;
        else if (in_padding || !is_callsign_character(to_capital(c)))
            return false;
        else
            address->callsign[i] = (char)to_capital(c);
    }
    const uint8_t tail = read_byte(in);
    address->ssid = tail >> 1 & MAX_SSID;
    address->flag = tail & FLAG_BIT;
    *is_last = tail & LAST_ADDRESS_BIT;
    return !in->failed;
}

static bool is_information(uint8_t control)
{
    return (control & 0x01) == 0;
}

bool ltnc_ax25_is_ui(const struct ltnc_ax25_frame *frame)
{
    return (frame->control & ~POLL_BIT) == LTNC_AX25_CONTROL_UI;
}

static bool has_pid(const struct ltnc_ax25_frame *frame)
{
    return is_information(frame->control) || ltnc_ax25_is_ui(frame);
}

enum ltnc_error ltnc_ax25_decode(const uint8_t *bytes, size_t length, struct ltnc_ax25_frame *frame)
{
    struct reader in = reader_of(bytes, length);
    bool is_last = false;
    *frame = (struct ltnc_ax25_frame){0};
    if (!read_address(&in, &frame->destination, &is_last) || is_last ||
        !read_address(&in, &frame->source, &is_last))
        return LTNC_E_NOT_AX25;
    while (!is_last) {
        if (frame->digipeater_count == LTNC_AX25_MAX_DIGIPEATERS ||
            !read_address(&in, &frame->digipeaters[frame->digipeater_count++], &is_last))
            return LTNC_E_NOT_AX25;
    }
    frame->control = read_byte(&in);
    if (has_pid(frame))
        frame->pid = read_byte(&in);
    frame->info = in.next;
    frame->info_length = in.left;
    return in.failed ? LTNC_E_NOT_AX25 : LTNC_OK;
}

static void write_address(struct writer *out, const struct ltnc_ax25_address *address, bool is_last)
{
    const size_t length = strnlen(address->callsign, CALLSIGN_CHARACTERS);
    for (size_t i = 0; i < CALLSIGN_CHARACTERS; i++)
        write_byte(out, (uint8_t)((i < length ? (uint8_t)address->callsign[i] : ' ') << 1));
    write_byte(out, (uint8_t)((address->flag ? FLAG_BIT : 0) | RESERVED_BITS |
                              (address->ssid & MAX_SSID) << 1 | (is_last ? LAST_ADDRESS_BIT : 0)));
}

enum ltnc_error ltnc_ax25_encode(const struct ltnc_ax25_frame *frame, uint8_t *out, size_t capacity,
                                 size_t *length)
{
    struct writer wire = writer_of(out, capacity);
    *length = 0;
    if (frame->digipeater_count > LTNC_AX25_MAX_DIGIPEATERS)
        return LTNC_E_RANGE;
    write_address(&wire, &frame->destination, false);
    write_address(&wire, &frame->source, frame->digipeater_count == 0);
    for (size_t i = 0; i < frame->digipeater_count; i++)
        write_address(&wire, &frame->digipeaters[i], i + 1 == frame->digipeater_count);
    write_byte(&wire, frame->control);
    if (has_pid(frame))
        write_byte(&wire, frame->pid);
    write_bytes(&wire, frame->info, frame->info_length);
    return writer_finish(&wire, length);
}

static size_t hops_done(const struct ltnc_ax25_frame *frame)
{
    size_t count = frame->digipeater_count;
    while (count > 0 && !frame->digipeaters[count - 1].flag)
        count--;
    return count;
}

const struct ltnc_ax25_address *ltnc_ax25_next_hop(const struct ltnc_ax25_frame *frame)
{
    const size_t done = hops_done(frame);
    return done < frame->digipeater_count ? &frame->digipeaters[done] : &frame->destination;
}

const struct ltnc_ax25_address *ltnc_ax25_previous_hop(const struct ltnc_ax25_frame *frame)
{
    const size_t done = hops_done(frame);
    return done > 0 ? &frame->digipeaters[done - 1] : &frame->source;
}

static bool is_supervisory(uint8_t control)
{
    return (control & 0x03) == 0x01;
}

/* Text, NET/ROM, IP, ARP and segments. */
static bool is_usual_pid(uint8_t byte)
{
    return byte == LTNC_AX25_PID_NONE || byte == 0xCF || byte == 0xCC || byte == 0xCD ||
           byte == 0x08;
}

bool ltnc_ax25_seems_modulo_128(const struct ltnc_ax25_frame *frame)
{
    if (frame->info_length == 0 || !is_information(frame->control))
        return frame->info_length > 0 && is_supervisory(frame->control);
    if (frame->pid != LTNC_AX25_PID_NONE)
        return is_usual_pid(frame->info[0]);
    /* Either N(R) is 120, or the text starts with that byte, as an emoji does. */
    const bool continues_utf8 = frame->info_length > 1 && (frame->info[1] & 0xC0) == 0x80;
    return frame->info[0] == LTNC_AX25_PID_NONE && !continues_utf8;
}

static const char *kind_name(uint8_t control)
{
    static const char *const supervisory[] = {"RR", "RNR", "REJ", "SREJ"};
    static const struct {
        uint8_t control;
        const char *name;
    } unnumbered[] = {{0x2F, "SABM"}, {0x6F, "SABME"}, {0x43, "DISC"}, {0x0F, "DM"},
                      {0x63, "UA"},   {0x87, "FRMR"},  {0xAF, "XID"},  {0xE3, "TEST"}};

    if (is_information(control))
        return "I";
    if (is_supervisory(control))
        return supervisory[control >> 2 & 0x03];
    for (size_t i = 0; i < COUNT_OF(unnumbered); i++) {
        if (unnumbered[i].control == (control & ~POLL_BIT))
            return unnumbered[i].name;
    }
    return "U";
}

enum ltnc_error ltnc_ax25_format(const struct ltnc_ax25_frame *frame, uint8_t *out, size_t capacity,
                                 size_t *length)
{
    struct writer line = writer_of(out, capacity);
    write_address_text(&line, &frame->source);
    write_byte(&line, '>');
    write_address_text(&line, &frame->destination);
    for (size_t i = 0; i < frame->digipeater_count; i++) {
        write_byte(&line, ',');
        write_address_text(&line, &frame->digipeaters[i]);
        if (i + 1 == hops_done(frame))
            write_byte(&line, '*');
    }
    if (!ltnc_ax25_is_ui(frame)) {
        write_text(&line, " <");
        write_text(&line, kind_name(frame->control));
        write_byte(&line, '>');
    }
    write_byte(&line, ':');
    if (ltnc_ax25_seems_modulo_128(frame))
        write_bytes(&line, frame->info + 1, frame->info_length - 1);
    else
        write_bytes(&line, frame->info, frame->info_length);
    return writer_finish(&line, length);
}
