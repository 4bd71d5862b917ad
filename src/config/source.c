#include "config/source.h"

#include "config/encoding.h"
#include "config/plain.h"
#include "config/tidy.h"

#include <stdlib.h>
#include <string.h>

static bool parse_tidy(const char *text, config_t *tree, struct problem *problem)
{
    if (config_read_string(tree, text))
        return true;
    if (strstr(config_error_text(tree), "duplicate"))
        problem_set(problem, "this key is set twice. Remove one of the two.");
    else
        problem_set(problem,
                    "syntax error. Write key = value; and list entries as ( { ... }, { ... } ).");
    problem->line = (unsigned)config_error_line(tree);
    return false;
}

bool source_parse(const char *bytes, size_t length, config_t *tree, struct problem *problem)
{
    if (length > SOURCE_MAX_BYTES)
        return problem_set(problem, "the file is too large: the limit is %d KB.",
                           SOURCE_MAX_BYTES / 1024);
    char *text = encoding_to_plain(bytes, length);
    if (!text)
        return problem_set(problem, "this is not a text file. Save it as plain text.");

    char *plain = plain_syntax(text);
    char *tidy = tidy_text(plain, problem);
    const bool parsed = tidy && parse_tidy(tidy, tree, problem);
    free(tidy);
    free(plain);
    free(text);
    return parsed;
}
