#include "codec/cursor.h"

#include <loratnc/loramador.h>

#include <fec.h>

enum {
    FULL_BLOCK = 255,
    FIELD_POLYNOMIAL = 0x11D,
    FREQUENCY_HZ = 916750000,
    POWER_DBM = 20,
};

/* A text is padded with zeros to `text_size` for coding. The padding is not sent. */
struct code {
    enum ltnc_mesh_profile profile;
    uint8_t text_size;
    uint8_t parity_size;
};

/* Within a profile, the shortest first. */
static const struct code codes[] = {
    {LTNC_MESH_CLASSIC, 80, 20},
    {LTNC_MESH_CLASSIC, 180, 20},
    {LTNC_MESH_CURRENT, 50, 10},
    {LTNC_MESH_CURRENT, 100, 14},
    {LTNC_MESH_CURRENT, LTNC_MESH_MAX_TEXT, 20},
};

const char *const ltnc_mesh_profile_names[] = {
    [LTNC_MESH_CLASSIC] = "classic",
    [LTNC_MESH_CURRENT] = "current",
    NULL,
};

struct ltnc_lora ltnc_mesh_rf(enum ltnc_mesh_profile profile)
{
    struct ltnc_lora rf = profile == LTNC_MESH_CLASSIC ? ltnc_lora_usual(FREQUENCY_HZ, 9, 62500)
                                                       : ltnc_lora_usual(FREQUENCY_HZ, 7, 125000);
    rf.power_dbm = POWER_DBM;
    rf.crc = false; /* it would discard the very packets that the FEC can mend */
    return rf;
}

size_t ltnc_mesh_max_text(enum ltnc_mesh_profile profile)
{
    size_t longest = 0;
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (codes[i].profile == profile)
            longest = codes[i].text_size;
    return longest;
}

static const struct code *code_for_text(enum ltnc_mesh_profile profile, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (codes[i].profile == profile && length <= codes[i].text_size)
            return &codes[i];
    return NULL;
}

static const struct code *code_for_air(enum ltnc_mesh_profile profile, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (codes[i].profile == profile &&
            length <= (size_t)codes[i].text_size + codes[i].parity_size)
            return length > codes[i].parity_size ? &codes[i] : NULL;
    return NULL;
}

static void *open_coder(const struct code *code)
{
    return init_rs_char(8, FIELD_POLYNOMIAL, 0, 1, code->parity_size,
                        FULL_BLOCK - code->text_size - code->parity_size);
}

/* `air` needs room for the text and its parity. */
static void write_codeword(void *coder, const uint8_t *text, size_t length, uint8_t *air)
{
    uint8_t padded[LTNC_MESH_MAX_TEXT] = {0};
    memcpy(padded, text, length);
    memcpy(air, padded, length);
    encode_rs_char(coder, padded, air + length);
}

enum ltnc_error ltnc_mesh_add_fec(enum ltnc_mesh_profile profile, const uint8_t *text,
                                  size_t text_length, uint8_t *out, size_t capacity, size_t *length)
{
    *length = 0;
    const struct code *code = code_for_text(profile, text_length);
    if (text_length == 0)
        return LTNC_E_EMPTY;
    if (!code)
        return LTNC_E_TOO_LONG;
    void *coder = text_length + code->parity_size <= capacity ? open_coder(code) : NULL;
    if (!coder)
        return LTNC_E_NO_SPACE;
    write_codeword(coder, text, text_length, out);
    free_rs_char(coder);
    *length = text_length + code->parity_size;
    return LTNC_OK;
}

enum ltnc_error ltnc_mesh_encode(const struct ltnc_mesh_packet *packet,
                                 enum ltnc_mesh_profile profile, uint8_t *out, size_t capacity,
                                 size_t *length)
{
    uint8_t text[LTNC_MESH_MAX_TEXT];
    if (ltnc_mesh_format(packet, text, sizeof text, length))
        return LTNC_E_TOO_LONG;
    return ltnc_mesh_add_fec(profile, text, *length, out, capacity, length);
}

/*
 * libfec also reports success after "correcting" padding that was never sent. So its verdict is
 * ignored: a result counts only if its codeword lies within the code's reach of what was heard.
 */
static bool correct_as(enum ltnc_mesh_profile profile, const uint8_t *air, size_t length,
                       struct ltnc_mesh_corrected *corrected)
{
    const struct code *code = code_for_air(profile, length);
    void *coder = code ? open_coder(code) : NULL;
    if (!coder)
        return false;
    *corrected =
        (struct ltnc_mesh_corrected){.profile = profile, .length = length - code->parity_size};

    uint8_t block[FULL_BLOCK] = {0};
    memcpy(block, air, corrected->length);
    memcpy(block + code->text_size, air + corrected->length, code->parity_size);
    decode_rs_char(coder, block, NULL, 0);
    memcpy(corrected->text, block, corrected->length);

    uint8_t codeword[FULL_BLOCK];
    write_codeword(coder, corrected->text, corrected->length, codeword);
    free_rs_char(coder);
    for (size_t i = 0; i < length; i++)
        corrected->wrong_bytes += codeword[i] != air[i];
    return corrected->wrong_bytes <= code->parity_size / 2U;
}

enum ltnc_error ltnc_mesh_correct(const uint8_t *air, size_t length,
                                  struct ltnc_mesh_corrected *corrected)
{
    /* Classic first: its parity is never the shorter, so it is the less easily fooled. */
    if (correct_as(LTNC_MESH_CLASSIC, air, length, corrected) ||
        correct_as(LTNC_MESH_CURRENT, air, length, corrected))
        return LTNC_OK;
    if (code_for_air(LTNC_MESH_CURRENT, length))
        return LTNC_E_UNCORRECTABLE;
    return length > LTNC_MESH_MAX_TEXT ? LTNC_E_TOO_LONG : LTNC_E_TRUNCATED;
}
