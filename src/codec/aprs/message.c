#include "codec/aprs/message.h"

enum {
    MAX_ID_LENGTH = 5,
    REPLY_ACK_ID_LENGTH = 2,
};

/* `text` must have room, and be zeroed. */
static void copy_text(char *text, struct reader from)
{
    memcpy(text, from.next, from.left);
}

static bool is_small_letter(int c)
{
    return c >= 'a' && c <= 'z';
}

/* "see the {word}" ends in prose. `brace` is the index of its '{'. */
static bool is_word_in_braces(struct reader text, size_t brace)
{
    struct reader rest = reader_of(text.next + brace + 1, text.left - brace - 1);
    const size_t capitals = read_while(&rest, is_capital).left;
    const size_t small_letters = read_while(&rest, is_small_letter).left;
    return brace > 0 && text.next[brace - 1] == ' ' && small_letters > 0 &&
           capitals + small_letters != REPLY_ACK_ID_LENGTH && spells(rest, "}");
}

/* "7", "AB}" or "AB}CD", and nothing after it. */
static bool read_id(struct reader whole, struct ltnc_aprs_message *message)
{
    struct reader in = whole;
    const struct reader id = read_while(&in, is_alphanumeric);
    read_literal(&in, "}");
    const struct reader reply_ack = read_while(&in, is_alphanumeric);
    if (in.left > 0 || id.left == 0 || id.left > MAX_ID_LENGTH || reply_ack.left > MAX_ID_LENGTH)
        return false;
    copy_text(message->id, id);
    copy_text(message->reply_ack, reply_ack);
    copy_text(message->id_as_sent, whole);
    return true;
}

static bool read_answer(struct reader text, const char *word, struct ltnc_aprs_message *message)
{
    return read_literal(&text, word) && read_id(text, message);
}

/* Only the last brace can open an ID. Any other is text. */
static struct reader without_id(struct reader text, struct ltnc_aprs_message *message)
{
    for (size_t start = text.left; start > 0; start--) {
        if (text.next[start - 1] == '{' && !is_word_in_braces(text, start - 1) &&
            read_id(reader_of(text.next + start, text.left - start), message))
            return reader_of(text.next, start - 1);
    }
    return text;
}

/* It should be padded to nine characters, but people who type it leave that out. */
static bool read_addressee(struct reader *in, char addressee[LTNC_APRS_NAME_SIZE])
{
    const size_t length = in->left;
    struct reader name = read_until(in, ':');
    if (name.left == length)
        return false;
    skip_spaces(&name);
    name = without_trailing_spaces(name);
    if (name.left == 0 || name.left > APRS_NAME_WIDTH)
        return false;
    for (size_t i = 0; i < name.left; i++) {
        if (!is_within(name.next[i], ' ', '~'))
            return false;
        addressee[i] = (char)to_capital(name.next[i]);
    }
    return true;
}

bool aprs_defines_telemetry(struct reader text)
{
    return starts_with(text, "PARM.") || starts_with(text, "UNIT.") || starts_with(text, "EQNS.") ||
           starts_with(text, "BITS.");
}

enum ltnc_error aprs_read_message(struct reader in, struct ltnc_aprs_report *report)
{
    struct ltnc_aprs_message *message = &report->message;
    if (!read_addressee(&in, message->addressee))
        return LTNC_E_APRS_MESSAGE;
    if (aprs_defines_telemetry(in))
        return LTNC_E_APRS_TELEMETRY;

    in = without_trailing_spaces(in);
    if (read_answer(in, "ack", message)) {
        report->kind = LTNC_APRS_ACK;
    } else if (read_answer(in, "rej", message)) {
        report->kind = LTNC_APRS_REJ;
    } else {
        report->kind = LTNC_APRS_MESSAGE;
        report->text = span_of_reader(without_id(in, message));
    }
    return LTNC_OK;
}

bool ltnc_aprs_is_addressed(enum ltnc_aprs_kind kind)
{
    return kind == LTNC_APRS_MESSAGE || kind == LTNC_APRS_ACK || kind == LTNC_APRS_REJ;
}

bool ltnc_aprs_is_bulletin(const char *addressee)
{
    const struct reader name = reader_of(addressee, strlen(addressee));
    return starts_with(name, "BLN") || starts_with(name, "NWS") || spells(name, "ALL") ||
           spells(name, "CQ") || spells(name, "QST");
}
