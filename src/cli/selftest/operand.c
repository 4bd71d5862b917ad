#include "cli/selftest/operand.h"

#include "base/text.h"
#include "cli/options.h"
#include "cli/setup/draft.h"

#include <string.h>
#include <unistd.h>

#define LISTENING_FREQUENCY "868.125"

enum {
    LOWEST_POWER_DBM = -9,
};

static bool read_part(struct draft *draft, char *part, struct problem *problem)
{
    char *equals = strchr(part, '=');
    if (!equals)
        return !draft_get(draft, "device")
                   ? draft_set(draft, "device", part, problem)
                   : problem_set(problem, "\"%.60s\" must be KEY=VALUE.", part);
    *equals = '\0';
    return draft_set(draft, part, equals + 1, problem);
}

static bool read_parts(struct draft *draft, const char *operand, struct problem *problem)
{
    char parts[4 * PATH_SIZE], *rest = NULL;
    if (access(operand, F_OK) == 0)
        return draft_set(draft, "device", operand, problem);
    if (!text_copy(parts, sizeof parts, operand))
        return problem_set(problem, "a DEVICE may have at most %zu characters.", sizeof parts - 1);
    for (char *part = strtok_r(parts, ",", &rest); part; part = strtok_r(NULL, ",", &rest)) {
        if (!read_part(draft, part, problem))
            return false;
    }
    return true;
}

static bool set_unless_set(struct draft *draft, const char *key, const char *value,
                           struct problem *problem)
{
    return !value || draft_get(draft, key) || draft_set(draft, key, value, problem);
}

static bool add_shared(struct draft *draft, const struct shared_keys *shared,
                       struct problem *problem)
{
    if (!set_unless_set(draft, "driver", shared->driver, problem) ||
        !set_unless_set(draft, "board", shared->board, problem))
        return false;
    draft_suggest(draft, "radio", "frequency", LISTENING_FREQUENCY);
    draft_suggest(draft, "radio", "spreading_factor", "7");
    draft_suggest(draft, "radio", "bandwidth", "125");
    if (shared->frequency && !*shared->frequency)
        return problem_set(problem, "--frequency needs a number in MHz, such as 915.");
    return !shared->frequency || draft_set_frequency(draft, shared->frequency, problem);
}

static void lower_power(struct radio_settings *radio)
{
    struct problem too_low;
    struct ltnc_lora rf = radio->rf;
    rf.power_dbm = LOWEST_POWER_DBM;
    while (rf.power_dbm < radio->rf.power_dbm && !radio->driver->can_tune(&rf, &too_low))
        rf.power_dbm++;
    radio->rf = rf;
}

struct configuration *operand_read(const char *operand, const struct shared_keys *shared)
{
    struct draft draft = {0};
    struct problem problem = {0};
    struct configuration *configuration = NULL;
    if (read_parts(&draft, operand, &problem) && add_shared(&draft, shared, &problem))
        configuration = draft_load(&draft, &problem);
    if (!configuration)
        usage_error("%s", problem.text);
    lower_power(&configuration->radios[0]);
    configuration->radios[0].modem.baud_file[0] = '\0'; /* that file is the daemon's */
    return configuration;
}
