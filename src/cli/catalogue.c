#include "cli/catalogue.h"

#include "base/text.h"

#include <strings.h>

const struct link_type *link_named(const char *name, struct problem *problem)
{
    problem_set(problem, "there is no link \"%.40s\". There are", name);
    for (const struct link_type *const *link = link_types; *link; link++) {
        if (strcasecmp((*link)->name, name) == 0)
            return *link;
        text_append(problem->text, sizeof problem->text, " %s%c", (*link)->name,
                    link[1] ? ',' : '.');
    }
    return NULL;
}

const struct driver_type *driver_named(const char *name, struct problem *problem)
{
    problem_set(problem, "there is no driver \"%.40s\". There are", name);
    for (const struct driver_type *const *driver = driver_types; *driver; driver++) {
        if (strcasecmp((*driver)->name, name) == 0)
            return *driver;
        text_append(problem->text, sizeof problem->text, " %s%c", (*driver)->name,
                    driver[1] ? ',' : '.');
    }
    return NULL;
}
