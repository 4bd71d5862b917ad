#include "link/arq/notes.h"

#include <math.h>

enum {
    UNMEASURED = INT16_MIN,
    STEPS_PER_DB = 4,
};

enum option_type {
    OPTION_SERVICES = 1,
};

static void write_level(struct writer *out, double level_db)
{
    const double steps = fmax(-INT16_MAX, fmin(INT16_MAX, round(level_db * STEPS_PER_DB)));
    write_number(out, (uint16_t)(isnan(level_db) ? UNMEASURED : (int)steps), 2);
}

static double read_level(struct reader *in)
{
    const int16_t steps = (int16_t)read_number(in, 2);
    return steps == UNMEASURED ? NAN : (double)steps / STEPS_PER_DB;
}

static void write_option(struct writer *out, enum option_type type, uint32_t value, size_t length)
{
    if (value == 0)
        return;
    write_byte(out, (uint8_t)type);
    write_byte(out, (uint8_t)length);
    write_number(out, value, length);
}

static void write_capabilities(struct writer *out, const struct capabilities *capabilities)
{
    write_option(out, OPTION_SERVICES, capabilities->services, 1);
}

/* Options that are not known, and bytes beyond those that are, belong to later versions. */
static bool read_capabilities(struct reader *in, struct capabilities *capabilities)
{
    while (in->left > 0) {
        const uint8_t type = read_byte(in);
        const size_t length = read_byte(in);
        const uint8_t *bytes = read_span(in, length);
        if (in->failed)
            return false;
        struct reader value = reader_of(bytes, length);
        if (type == OPTION_SERVICES)
            capabilities->services = read_byte(&value);
    }
    return true;
}

static void write_broadcast(struct writer *out, enum note_type type,
                            const struct broadcast_facts *facts)
{
    write_number(out, facts->id, ARQ_ID_BYTES);
    if (type == NOTE_REPAIR) {
        write_byte(out, facts->segment.number);
        write_bytes(out, facts->segment.bytes, facts->segment.length);
        return;
    }
    write_byte(out, facts->first);
    write_byte(out, facts->end);
    for (uint64_t left = facts->beyond << 1 | facts->has_skipped; left != 0; left >>= 8)
        write_byte(out, (uint8_t)left);
}

static bool read_broadcast(struct reader *in, enum note_type type, struct broadcast_facts *facts)
{
    uint64_t map = 0;
    facts->id = read_number(in, ARQ_ID_BYTES);
    if (type == NOTE_REPAIR)
        return in->left <= LTNC_LORA_MAX_PAYLOAD && arq_read_segment(in, &facts->segment) &&
               !in->failed;
    facts->first = read_byte(in);
    facts->end = read_byte(in);
    for (unsigned shift = 0; in->left > 0 && shift < ARQ_WINDOW; shift += 8)
        map |= (uint64_t)read_byte(in) << shift;
    facts->has_skipped = map & 1;
    facts->beyond = map >> 1;
    return !in->failed;
}

void note_encode(const struct note *note, struct packet *out)
{
    struct writer writer = writer_of(out->bytes, sizeof out->bytes);
    write_byte(&writer, (uint8_t)note->type);
    if (note->type == NOTE_PING || note->type == NOTE_PONG)
        write_number(&writer, note->ping_number, 2);
    if (note->type == NOTE_PONG) {
        write_level(&writer, note->signal.rssi_dbm);
        write_level(&writer, note->signal.snr_db);
    }
    if (note->type == NOTE_CAPABILITIES)
        write_capabilities(&writer, &note->capabilities);
    if (note->type == NOTE_POLL || note->type == NOTE_REPORT || note->type == NOTE_REPAIR)
        write_broadcast(&writer, note->type, &note->broadcast);
    for (size_t i = 0; i < note->address_count; i++) {
        const size_t length = strlen(note->addresses[i]);
        if (length < writer.capacity - writer.length) {
            write_byte(&writer, (uint8_t)length);
            write_text(&writer, note->addresses[i]);
        }
    }
    out->length = writer.length;
}

static bool read_address(struct reader *in, char address[PEERS_ADDRESS_SIZE])
{
    const size_t length = read_byte(in);
    const uint8_t *text = read_span(in, length);
    if (!text || length >= PEERS_ADDRESS_SIZE)
        return false;
    memcpy(address, text, length);
    address[length] = '\0';
    return strspn(address, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdef0123456789.:/-") == length;
}

bool note_decode(const uint8_t *bytes, size_t length, struct note *note)
{
    struct reader in = reader_of(bytes, length);
    *note = (struct note){.type = (enum note_type)read_byte(&in), .signal = signal_unmeasured};
    switch (note->type) {
    case NOTE_SEEK:
    case NOTE_HAVE:
    case NOTE_LOST:
        while (in.left > 0 && note->address_count < NOTE_MAX_ADDRESSES)
            if (!read_address(&in, note->addresses[note->address_count++]))
                return false;
        return note->address_count > 0;
    case NOTE_PING:
        note->ping_number = (uint16_t)read_number(&in, 2);
        return !in.failed;
    case NOTE_PONG:
        note->ping_number = (uint16_t)read_number(&in, 2);
        note->signal.rssi_dbm = read_level(&in);
        note->signal.snr_db = read_level(&in);
        return !in.failed;
    case NOTE_CAPABILITIES:
        return read_capabilities(&in, &note->capabilities);
    case NOTE_POLL:
    case NOTE_REPORT:
    case NOTE_REPAIR:
        return read_broadcast(&in, note->type, &note->broadcast);
    case NOTE_JOIN:
        return true;
    }
    return false;
}
