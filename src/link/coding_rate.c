#include "link/coding_rate.h"

#include "base/text.h"

#include <math.h>
#include <stdint.h>

bool setting_parse_coding_rate(const config_setting_t *setting, void *field,
                               struct problem *problem)
{
    char text[32];
    double rate = 0;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    const bool is_ratio = text[0] == '4' && (text[1] == ':' || text[1] == '/');
    if (!text_to_number(is_ratio ? text + 2 : text, &rate) || rate < 5 || rate > 8 ||
        rate != floor(rate))
        return problem_set(problem, "%s must be 5 to 8, or \"4:5\" to \"4:8\", not %s.",
                           setting_name(setting), text);
    *(uint8_t *)field = (uint8_t)rate;
    return true;
}
