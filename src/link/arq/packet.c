#include "link/arq/packet.h"

#include <assert.h>
#include <math.h>
#include <zlib.h>

enum {
    MARK = 0xC0,
    HAS_NAMES = 0x20,
    HAS_ACK = 0x10,
    IS_OPENER = 0x08,
    HAS_MORE = 0x04,
    GRANT_MASK = 0x03,

    TAG_OFFSET = 2,
    FIXED_BYTES = TAG_OFFSET + ARQ_ID_BYTES,

    IS_ADAPTIVE = 0x08, /* with an addressee */
    REPAIRS = 0x08,     /* without */
    IS_EXTENDED = 0x04,
    IS_ALONE = 0x02,
    HAS_MODEM = 0x01,

    ACK_GOES_ON = 0x80,
    ACK_BITS = 7,

    OFFER_BITS = 3 * ACK_BITS,
    OFFER_MAP_BITS = 3 * ACK_BITS, /* that an offer leaves to the map */
    LOWEST_FACTOR = 5,
    RETUNE_UNITS_PER_S = 2000,
    SNR_CODE_OF_0_DB = 64,

    IS_FIRST = 0x80,
    IS_LAST = 0x40,
    HAS_LENGTH = 0x20,
    IS_DEFLATED = 0x10,
    IS_EXPRESS = 0x08,
    IS_SHARED = 0x04,
    CONTENT_MASK = 0x03,
};

static unsigned flag(bool is_set, unsigned bit)
{
    return is_set ? bit : 0;
}

bool arq_is_callsign(const char *text)
{
    const size_t length = strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/-");
    return length > 0 && length < CALLSIGN_SIZE && !text[length];
}

bool arq_is_request(const struct arq_header *header)
{
    return header->is_opener && header->grant == ARQ_GRANT_ACK;
}

bool arq_moves(const struct arq_header *header)
{
    return header->has_offer && header->offer.duration > 0;
}

uint32_t arq_key(uint32_t from_id, uint32_t to_id)
{
    uint8_t ids[2 * ARQ_ID_BYTES];
    struct writer out = writer_of(ids, sizeof ids);
    const bool descends = from_id > to_id;
    write_number(&out, descends ? to_id : from_id, ARQ_ID_BYTES);
    write_number(&out, descends ? from_id : to_id, ARQ_ID_BYTES);
    const uint32_t pair = (uint32_t)crc32(0, ids, sizeof ids) & ARQ_ID_MASK & ~ARQ_KEY_DIRECTION;
    return pair | flag(descends, ARQ_KEY_DIRECTION);
}

uint16_t arq_body_check(const uint8_t *body, size_t length)
{
    return (uint16_t)crc32(0, body, (uInt)length);
}

static uint32_t packet_check(const struct packet *packet)
{
    const uLong start = crc32(0, packet->bytes, TAG_OFFSET);
    return (uint32_t)crc32(start, packet->bytes + FIXED_BYTES,
                           (uInt)(packet->length - FIXED_BYTES)) &
           ARQ_ID_MASK;
}

/* ---- Writing ---- */

static void write_names(struct writer *out, const struct arq_names *names)
{
    const struct arq_modem *modem = &names->modem;
    write_byte(out,
               (uint8_t)(ARQ_VERSION << 4 | flag(names->is_adaptive, IS_ADAPTIVE) |
                         flag(names->repairs, REPAIRS) | flag(names->is_extended, IS_EXTENDED) |
                         flag(names->is_alone, IS_ALONE) | flag(names->has_modem, HAS_MODEM)));
    write_byte(out, (uint8_t)(strlen(names->from) << 4 | strlen(names->to)));
    write_text(out, names->from);
    write_text(out, names->to);
    write_number(out, names->from_id, ARQ_ID_BYTES);
    if (names->to[0])
        write_number(out, names->to_id, ARQ_ID_BYTES);
    if (names->has_modem) {
        const uint8_t bytes[] = {modem->max_payload,    modem->lead.shortest,
                                 modem->lead.longest,   modem->report.shortest,
                                 modem->report.longest, modem->deaf.shortest,
                                 modem->deaf.longest};
        write_bytes(out, bytes, sizeof bytes);
    }
}

static uint64_t clamped(double value, double least, double most)
{
    return (uint64_t)fmin(most, fmax(least, value));
}

static uint64_t offer_bits(const struct arq_offer *offer)
{
    const uint64_t snr =
        isnan(offer->snr_db) ? 0 : clamped(round(2 * offer->snr_db) + SNR_CODE_OF_0_DB, 1, 127);
    return (uint64_t)(offer->rate.spreading_factor - LOWEST_FACTOR) |
           (uint64_t)offer->rate.doublings << 3 |
           clamped(offer->fastest.spreading_factor - LOWEST_FACTOR, 0, 3) << 5 |
           (uint64_t)offer->fastest.doublings << 7 |
           clamped(ceil(sqrt(offer->retune_s * RETUNE_UNITS_PER_S)), 0, 31) << 9 | snr << 14;
}

/* An offer follows the map, and ends in a zero byte, as no map does. */
static void write_ack(struct writer *out, const struct arq_header *header)
{
    const uint64_t map =
        header->has_offer ? header->ack.beyond % (1U << OFFER_MAP_BITS) : header->ack.beyond;
    write_byte(out, (uint8_t)(header->ack.next | flag(map != 0 || header->has_offer, ACK_GOES_ON)));
    for (uint64_t left = map; left != 0; left >>= ACK_BITS)
        write_byte(out, (uint8_t)(left % ACK_GOES_ON |
                                  flag(left >= ACK_GOES_ON || header->has_offer, ACK_GOES_ON)));
    if (!header->has_offer)
        return;
    for (unsigned shift = 0; shift < OFFER_BITS; shift += ACK_BITS)
        write_byte(out, (uint8_t)(offer_bits(&header->offer) >> shift | ACK_GOES_ON));
    write_byte(out, 0);
}

/* A station that knows nothing of offers must read these as holding the channel for just so long.
 */
static struct arq_header as_on_air(struct arq_header header)
{
    if (arq_moves(&header)) {
        header.rest = header.offer.duration;
        header.has_more &= !header.is_opener;
        header.grant = header.is_opener ? ARQ_GRANT_ACK : ARQ_GRANT_NONE;
    }
    return header;
}

static struct writer write_header(const struct arq_header *meant, struct packet *packet)
{
    const struct arq_header on_air = as_on_air(*meant), *header = &on_air;
    struct writer out = writer_of(packet->bytes, sizeof packet->bytes);
    write_byte(&out, (uint8_t)(MARK | flag(header->has_names, HAS_NAMES) |
                               flag(header->has_ack, HAS_ACK) | flag(header->is_opener, IS_OPENER) |
                               flag(header->has_more, HAS_MORE) | header->grant));
    write_byte(&out, header->rest);
    write_number(&out, 0, ARQ_ID_BYTES);
    if (header->has_names)
        write_names(&out, &header->names);
    if (header->has_ack)
        write_ack(&out, header);
    return out;
}

size_t arq_header_length(const struct arq_header *header)
{
    struct packet scratch;
    return write_header(header, &scratch).length;
}

void arq_encode(const struct arq_header *header, const struct arq_segment *segment,
                struct packet *packet)
{
    struct writer out = write_header(header, packet);
    struct writer tag = writer_of(packet->bytes + TAG_OFFSET, ARQ_ID_BYTES);
    if (segment->length > 0) {
        write_byte(&out, segment->number);
        write_bytes(&out, segment->bytes, segment->length);
    }
    assert(!out.failed);
    packet->length = out.length;
    write_number(&tag, packet_check(packet) ^ (header->has_names ? 0 : header->key), ARQ_ID_BYTES);
}

void arq_write_piece(struct writer *out, const struct arq_piece *piece, bool ends_segment)
{
    const struct arq_label *label = &piece->label;
    const unsigned labelled = IS_FIRST | flag(label->is_deflated, IS_DEFLATED) |
                              flag(label->is_express, IS_EXPRESS) |
                              flag(label->is_shared, IS_SHARED) | label->content;
    write_byte(out, (uint8_t)(flag(piece->is_first, labelled) | flag(piece->is_last, IS_LAST) |
                              flag(!ends_segment, HAS_LENGTH)));
    if (!ends_segment)
        write_byte(out, (uint8_t)piece->length);
    write_bytes(out, piece->bytes, piece->length);
}

/* ---- Reading ---- */

bool arq_peek_has_names(const struct packet *packet)
{
    return packet->length > FIXED_BYTES + 1 && packet->bytes[0] & HAS_NAMES;
}

bool arq_peek_has_addressee(const struct packet *packet)
{
    return arq_peek_has_names(packet) && (packet->bytes[FIXED_BYTES + 1] & 0x0F) > 0;
}

static bool read_callsign(struct reader *in, size_t length, char callsign[CALLSIGN_SIZE])
{
    const uint8_t *text = read_span(in, length);
    if (!text)
        return false;
    memcpy(callsign, text, length);
    callsign[length] = '\0';
    return strlen(callsign) == length && arq_is_callsign(callsign);
}

static struct arq_delay read_delay(struct reader *in)
{
    const uint8_t shortest = read_byte(in);
    return (struct arq_delay){shortest, read_byte(in)};
}

static bool read_names(struct reader *in, struct arq_names *names)
{
    const uint8_t flags = read_byte(in);
    const uint8_t lengths = read_byte(in);
    const size_t to_length = lengths & 0x0F;
    if (!read_callsign(in, lengths >> 4, names->from) ||
        (to_length > 0 && !read_callsign(in, to_length, names->to)))
        return false;
    names->is_adaptive = to_length > 0 && flags & IS_ADAPTIVE;
    names->repairs = to_length == 0 && flags & REPAIRS;
    names->is_extended = flags & IS_EXTENDED;
    names->is_alone = flags & IS_ALONE;
    names->has_modem = flags & HAS_MODEM;
    names->from_id = read_number(in, ARQ_ID_BYTES);
    names->to_id = to_length > 0 ? read_number(in, ARQ_ID_BYTES) : 0;
    if (names->has_modem) {
        names->modem.max_payload = read_byte(in);
        names->modem.lead = read_delay(in);
        names->modem.report = read_delay(in);
        names->modem.deaf = read_delay(in);
    }
    return names->from_id != 0 && (!names->has_modem || names->modem.max_payload >= ARQ_MIN_PACKET);
}

static void read_offer(uint64_t bits, struct arq_header *header)
{
    const double retune = (double)(bits >> 9 & 31), snr = (double)(bits >> 14 & 127);
    header->has_offer = true;
    header->offer = (struct arq_offer){
        .rate = {(uint8_t)(LOWEST_FACTOR + (bits & 7)), (uint8_t)(bits >> 3 & 3)},
        .duration = header->rest,
        .fastest = {(uint8_t)(LOWEST_FACTOR + (bits >> 5 & 3)), (uint8_t)(bits >> 7 & 3)},
        .retune_s = retune * retune / RETUNE_UNITS_PER_S,
        .snr_db = snr > 0 ? (snr - SNR_CODE_OF_0_DB) / 2 : NAN,
    };
    if (header->rest > 0) {
        header->rest = 0;
        header->has_more |= header->is_opener;
        header->grant = header->is_opener ? ARQ_GRANT_ACK : ARQ_GRANT_TURN;
    }
}

static bool read_ack(struct reader *in, struct arq_header *header)
{
    struct arq_ack *ack = &header->ack;
    uint8_t byte = read_byte(in);
    unsigned shift = 0;
    ack->next = byte % ACK_GOES_ON;
    for (; byte & ACK_GOES_ON && shift < ARQ_WINDOW; shift += ACK_BITS) {
        byte = read_byte(in);
        ack->beyond |= (uint64_t)(byte % ACK_GOES_ON) << shift;
    }
    if (byte == 0 && shift > OFFER_BITS && in->left == 0) {
        const unsigned map_bits = shift - ACK_BITS - OFFER_BITS;
        read_offer(ack->beyond >> map_bits, header);
        ack->beyond %= UINT64_C(1) << map_bits;
    }
    return !(byte & ACK_GOES_ON);
}

bool arq_read_piece(struct reader *in, struct arq_piece *piece)
{
    if (in->left == 0 || in->failed)
        return false;
    const uint8_t flags = read_byte(in);
    *piece = (struct arq_piece){
        .is_first = flags & IS_FIRST,
        .is_last = flags & IS_LAST,
        .label = {(enum arq_content)(flags & CONTENT_MASK), flags & IS_DEFLATED, flags & IS_EXPRESS,
                  flags & IS_SHARED},
    };
    piece->length = flags & HAS_LENGTH ? read_byte(in) : in->left;
    piece->bytes = read_span(in, piece->length);
    if (piece->length == 0 || (piece->label.is_express && !(piece->is_first && piece->is_last)))
        in->failed = true;
    return !in->failed;
}

bool arq_read_segment(struct reader *in, struct arq_segment *segment)
{
    struct arq_piece piece;
    segment->number = read_byte(in);
    segment->bytes = in->next;
    segment->length = in->left;
    while (arq_read_piece(in, &piece))
        continue;
    return segment->length > 0;
}

enum arq_verdict arq_decode(const struct packet *packet, struct arq_header *header,
                            struct arq_segment *segment)
{
    struct reader in = reader_of(packet->bytes, packet->length);
    const uint8_t flags = read_byte(&in);
    *segment = (struct arq_segment){0};
    *header = (struct arq_header){
        .is_opener = flags & IS_OPENER,
        .has_more = flags & HAS_MORE,
        .grant = (enum arq_grant)(flags & GRANT_MASK),
        .rest = read_byte(&in),
        .has_names = flags & HAS_NAMES,
        .has_ack = flags & HAS_ACK,
    };
    if (packet->length < FIXED_BYTES || (flags & MARK) != MARK)
        return ARQ_FOREIGN;
    header->key = read_number(&in, ARQ_ID_BYTES) ^ packet_check(packet);
    if (header->has_names && (header->key != 0 || in.left == 0))
        return ARQ_FOREIGN;
    if (header->has_names && peek_byte(&in) >> 4 != ARQ_VERSION)
        return ARQ_OTHER_VERSION;

    const bool is_sound = (!header->has_names || read_names(&in, &header->names)) &&
                          (!header->has_ack || read_ack(&in, header)) &&
                          (in.left == 0 || arq_read_segment(&in, segment));
    if (header->has_names && (header->names.to_id != 0 || !header->names.to[0]))
        header->key = arq_key(header->names.from_id, header->names.to_id);
    return is_sound && !in.failed ? ARQ_VALID : ARQ_FOREIGN;
}
