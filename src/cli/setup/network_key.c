#include "cli/setup/network_key.h"

#include "base/text.h"
#include "cli/setup/prompt.h"

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>

enum {
    GROUPS = 5,
    GROUP_LETTERS = 4, /* of 5 bits each */
};

static const char name[] = "network_key";

/* It can be read out and typed: no letter in it looks like another. */
bool setup_make_key(struct draft *draft, struct problem *problem)
{
    static const char letters[] = "abcdefghijkmnpqrstuvwxyz23456789";
    uint8_t random[GROUPS * GROUP_LETTERS];
    char phrase[GROUPS * (GROUP_LETTERS + 1)] = "";
    if (!draft_get(draft, name) || strcasecmp(draft_get(draft, name), "new") != 0)
        return true;
    if (getentropy(random, sizeof random) != 0)
        return problem_set(problem, "cannot make a network key: %s.", strerror(errno));
    for (size_t i = 0; i < sizeof random; i++)
        text_append(phrase, sizeof phrase, "%s%c", i > 0 && i % GROUP_LETTERS == 0 ? "-" : "",
                    letters[random[i] % strlen(letters)]);
    draft->has_new_key = true;
    return draft_set(draft, name, phrase, problem);
}

void setup_offer_key(struct draft *draft)
{
    if (strcmp(draft_get(draft, "link"), "arq") != 0 || draft_get(draft, name))
        return;
    tell("A network key keeps out stations that lack it. It hides nothing.");
    for (;;) {
        struct draft trial = *draft;
        struct problem problem;
        if (draft_set(&trial, name,
                      ask("Your network's key, or \"new\" to make one (Enter for none)", "").text,
                      &problem) &&
            setup_make_key(&trial, &problem) && draft_radio_is_valid(&trial, &problem)) {
            *draft = trial;
            return;
        }
        tell("%s", problem.text);
    }
}

void setup_tell_key(const struct draft *draft)
{
    if (draft->has_new_key)
        tell("Give the other stations this key, and nobody else: --set %s=%s", name,
             draft_get(draft, name));
}
