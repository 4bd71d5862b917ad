#include "port/retune.h"

#include "base/log.h"

enum retune_outcome retune_begin(const struct retune_request *request, const struct ltnc_lora *rf)
{
    static struct log_limit refusals;
    struct problem problem = {0};
    if (ltnc_lora_equal(rf, radio_rf(request->radio)))
        return RETUNE_NOT_NEEDED;

    if (!request->allowed) {
        problem_set(&problem, "its port is not on loopback. Set allow_retune = true to permit it.");
    } else if (radio_retune(request->radio, rf, request->done, request->owner, &problem)) {
        client_pause(request->client);
        client_hold(request->client);
        return RETUNE_UNDER_WAY;
    }
    log_limited(&refusals, LEVEL_WARNING, "%s: not retuned for %s: %s", radio_name(request->radio),
                client_name(request->client), problem.text);
    return RETUNE_REFUSED;
}

void retune_finish(struct client *client)
{
    client_resume(client);
    client_release(client);
}
