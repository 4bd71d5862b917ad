#include "port/ip/prefix.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <arpa/inet.h>

uint8_t ip_family(const struct ip_address *address)
{
    return address->length == sizeof(struct in_addr) ? AF_INET : AF_INET6;
}

bool ip_address_equal(const struct ip_address *a, const struct ip_address *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

bool ip_address_is_multicast(const struct ip_address *address)
{
    return ip_family(address) == AF_INET ? address->bytes[0] >> 4 == 0x0E
                                         : address->bytes[0] == 0xFF;
}

bool ip_address_parse(const char *text, struct ip_address *address)
{
    *address = (struct ip_address){.length = strchr(text, ':') ? sizeof(struct in6_addr)
                                                               : sizeof(struct in_addr)};
    return inet_pton(ip_family(address), text, address->bytes) == 1;
}

bool ip_prefix_parse(const char *text, struct ip_prefix *prefix)
{
    const size_t length = strcspn(text, "/");
    struct reader rest = reader_of(text + length, strlen(text + length));
    char address[IP_TEXT_SIZE];
    if (!text_format(address, sizeof address, "%.*s", (int)length, text) ||
        !ip_address_parse(address, &prefix->address))
        return false;
    const uint32_t all = 8U * prefix->address.length;
    uint32_t bits = all;
    if (read_literal(&rest, "/") && (!read_decimal(&rest, &bits) || rest.left > 0 || bits > all))
        return false;
    prefix->bits = (uint8_t)bits;
    return true;
}

struct ip_prefix ip_prefix_network(const struct ip_prefix *prefix)
{
    struct ip_prefix network = *prefix;
    for (unsigned bit = prefix->bits; bit < 8 * sizeof network.address.bytes; bit++)
        network.address.bytes[bit / 8] &= (uint8_t) ~(0x80U >> bit % 8);
    return network;
}

bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address)
{
    const struct ip_prefix ours = ip_prefix_network(prefix);
    const struct ip_prefix theirs = ip_prefix_network(&(struct ip_prefix){*address, prefix->bits});
    return ip_address_equal(&ours.address, &theirs.address);
}

const char *ip_address_format(const struct ip_address *address, char text[IP_TEXT_SIZE])
{
    inet_ntop(ip_family(address), address->bytes, text, IP_TEXT_SIZE);
    return text;
}

const char *ip_prefix_format(const struct ip_prefix *prefix, char text[IP_TEXT_SIZE])
{
    ip_address_format(&prefix->address, text);
    text_append(text, IP_TEXT_SIZE, "/%u", prefix->bits);
    return text;
}
