#include "cli/setup/purpose.h"

#include "config/spelling.h"

/* clang-format off */
const struct purpose purposes[PURPOSE_COUNT] = {
    [PURPOSE_CHAT] = {"chat", "messages and files for a friend, with only loratnc at both ends", {"arq"}, .adapts = true},
    [PURPOSE_LINK] = {"link", "a link to my other station, for any KISS program", {"arq"}, .adapts = true},
    [PURPOSE_IP] = {"ip", "an IP network between my stations", {"arq"}, .adapts = true},
    [PURPOSE_PACKET] = {"packet", "packet radio and Winlink, for AGWPE programs such as Pat", {"raw"}},
    [PURPOSE_IGATE] = {"igate", "an APRS i-gate, which may also digipeat", {"lora-aprs", "aprs438"}, "igate"},
    [PURPOSE_TRACKER] = {"tracker", "an APRS tracker", {"lora-aprs", "aprs438"}, "tracker"},
    [PURPOSE_MESH] = {"mesh", "chat on a LoRaMaDoR mesh", {"loramador"}},
    [PURPOSE_RNODE] = {"rnode", "talking to RNodes, with Reticulum or tncattach", {"rnode"}},
    [PURPOSE_OTHER] = {"other", "something else: I will choose the link", {NULL}},
};
/* clang-format on */

bool purpose_named(const char *name, enum purpose_kind *kind, struct problem *problem)
{
    struct suggestion suggestion = {.typed = name};
    for (enum purpose_kind each = 0; each < PURPOSE_COUNT; each++) {
        if (suggestion_offer(&suggestion, purposes[each].name)) {
            *kind = each;
            return true;
        }
    }
    return suggestion_refuse(&suggestion, "purpose", problem);
}
