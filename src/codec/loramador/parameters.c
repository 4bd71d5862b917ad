#include "codec/loramador/parameters.h"

enum {
    EPOCH_UNIX_S = 1552265462,
    MAX_TIMESTAMP_S = 999999999,
};

bool ltnc_mesh_next_parameter(const struct ltnc_mesh_packet *packet,
                              struct ltnc_mesh_parameter *parameter)
{
    const char *comma = strchr(parameter->key ? parameter->key : packet->parameters, ',');
    if (!comma)
        return false;
    const char *key = comma + 1;
    *parameter = (struct ltnc_mesh_parameter){.key = key, .key_length = strcspn(key, ",=")};
    if (key[parameter->key_length] == '=') {
        parameter->value = key + parameter->key_length + 1;
        parameter->value_length = strcspn(parameter->value, ",");
    }
    return true;
}

static bool has_key(const struct ltnc_mesh_parameter *parameter, const char *key, size_t length)
{
    return parameter->key_length == length && memcmp(parameter->key, key, length) == 0;
}

bool ltnc_mesh_find(const struct ltnc_mesh_packet *packet, const char *key,
                    struct ltnc_mesh_parameter *parameter)
{
    *parameter = (struct ltnc_mesh_parameter){0};
    while (ltnc_mesh_next_parameter(packet, parameter))
        if (has_key(parameter, key, strlen(key)))
            return true;
    return false;
}

bool ltnc_mesh_has(const struct ltnc_mesh_packet *packet, const char *key)
{
    struct ltnc_mesh_parameter parameter;
    return ltnc_mesh_find(packet, key, &parameter);
}

/* Copies `item` with its key in upper case. False if it breaks a rule. */
static bool write_item(struct writer *out, struct reader item)
{
    if (item.left == 0 || !is_capital(to_capital(*item.next)))
        return false;
    while (item.left > 0 && peek_byte(&item) != '=') {
        const uint8_t c = to_capital(read_byte(&item));
        if (!is_capital(c) && !is_digit(c))
            return false;
        write_byte(out, c);
    }
    if (read_literal(&item, "="))
        write_byte(out, '=');
    while (item.left > 0) {
        const uint8_t c = read_byte(&item);
        if (c == '\0' || strchr("= ,:<", c))
            return false;
        write_byte(out, c);
    }
    return true;
}

enum ltnc_error mesh_put_parameter(struct ltnc_mesh_packet *packet, struct reader item)
{
    char added[sizeof packet->parameters] = "";
    struct writer added_out = writer_of(added, sizeof added - 1);
    if (!write_item(&added_out, item))
        return LTNC_E_MESH_PARAMETER;

    char list[sizeof packet->parameters] = "";
    struct writer out = writer_of(list, sizeof list - 1);
    struct ltnc_mesh_parameter old = {0};
    while (ltnc_mesh_next_parameter(packet, &old)) {
        if (!has_key(&old, added, strcspn(added, "="))) {
            write_byte(&out, ',');
            write_bytes(&out, old.key, strcspn(old.key, ","));
        }
    }
    write_byte(&out, ',');
    write_text(&out, added);
    if (added_out.failed || out.failed)
        return LTNC_E_TOO_LONG;
    memcpy(packet->parameters, list, sizeof list);
    return LTNC_OK;
}

enum ltnc_error ltnc_mesh_set(struct ltnc_mesh_packet *packet, const char *key, const char *value)
{
    uint8_t item[LTNC_MESH_MAX_TEXT];
    struct writer out = writer_of(item, sizeof item);
    write_text(&out, key);
    if (value) {
        write_byte(&out, '=');
        write_text(&out, value);
    }
    return out.failed ? LTNC_E_TOO_LONG : mesh_put_parameter(packet, reader_of(item, out.length));
}

/* Empty if the key is absent or naked. */
static struct reader value_of(const struct ltnc_mesh_packet *packet, const char *key)
{
    struct ltnc_mesh_parameter parameter;
    const bool found = ltnc_mesh_find(packet, key, &parameter) && parameter.value;
    return found ? reader_of(parameter.value, parameter.value_length) : reader_of("", 0);
}

bool ltnc_mesh_get_number(const struct ltnc_mesh_packet *packet, const char *key, uint32_t *number)
{
    struct reader value = value_of(packet, key);
    return read_decimal(&value, number) && value.left == 0;
}

enum ltnc_error ltnc_mesh_set_number(struct ltnc_mesh_packet *packet, const char *key,
                                     uint32_t number)
{
    char digits[sizeof "4294967295"] = "";
    struct writer out = writer_of(digits, sizeof digits - 1);
    write_decimal(&out, number, 1);
    return ltnc_mesh_set(packet, key, digits);
}

bool ltnc_mesh_get_time(const struct ltnc_mesh_packet *packet, double *unix_s)
{
    struct reader value = value_of(packet, "T");
    uint32_t whole_s = 0;
    if (!read_decimal(&value, &whole_s))
        return false;
    double fraction_s = 0;
    double place_s = 1;
    if (read_literal(&value, ".")) {
        while (is_digit(peek_byte(&value))) {
            place_s /= 10;
            fraction_s += place_s * (read_byte(&value) - '0');
        }
    }
    *unix_s = (double)EPOCH_UNIX_S + whole_s + fraction_s;
    return value.left == 0;
}

enum ltnc_error ltnc_mesh_set_time(struct ltnc_mesh_packet *packet, double unix_s)
{
    const double timestamp_s = unix_s - EPOCH_UNIX_S;
    if (!(timestamp_s >= 0 && timestamp_s <= MAX_TIMESTAMP_S))
        return LTNC_E_RANGE;
    return ltnc_mesh_set_number(packet, "T", (uint32_t)timestamp_s);
}
