/* Any packet, as text and as AX.25: its repeat is well formed, and is never repeated again. */
#include "codec/cursor.h"
#include "fuzz.h"
#include "port/digipeater/copy.h"

#define CALLSIGN "N0DIGI-1"

static const struct rules rules = {.aliases = {{"RELAY", "SPN-N"}, 2}, .max_hops = 16};

static void repeat(const struct original *original, enum service service)
{
    struct new_header header, unused;
    struct original again;
    struct copy copy;
    if (rules_apply(&rules, CALLSIGN, &original->packet, service, &header) != VERDICT_REPEAT)
        return;
    if (copy_as_ax25(original, &header, CALLSIGN, &copy))
        assert(original_read_ax25((struct ltnc_span){copy.bytes, copy.length}, &again));
    if (!copy_as_text(original, &header, &copy) || !strstr(header.text, CALLSIGN "*"))
        return;
    assert(original_read_text((struct ltnc_span){copy.bytes, copy.length}, &again));
    assert(rules_apply(&rules, CALLSIGN, &again.packet, service, &unused) == VERDICT_OWN);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct original original;
    for (enum service service = SERVICE_BY_NAME; service <= SERVICE_ALL; service++) {
        if (original_read_text((struct ltnc_span){data, size}, &original))
            repeat(&original, service);
        if (original_read_ax25((struct ltnc_span){data, size}, &original))
            repeat(&original, service);
    }
    return 0;
}
