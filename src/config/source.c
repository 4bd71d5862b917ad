#include "config/source.h"

#include "base/memory.h"
#include "codec/cursor.h"
#include "config/encoding.h"

#include <ctype.h>
#include <stdlib.h>

/*
 * libconfig 1.5 wraps large integers around without a word, leaks on an unexpected string, and
 * answers every slip with "syntax error". So the text is first tidied, line for line.
 */
struct tidier {
    struct reader in;
    struct writer out;
    unsigned line;
    uint8_t previous;  /* the last token: its own character, or 'a' name, '0' number, '"' text */
    size_t last_comma; /* its place in `out` */
};

static bool complain(const struct tidier *tidier, struct problem *problem, const char *message)
{
    problem_set(problem, "%s", message);
    problem->line = tidier->line;
    return false;
}

static void copy_byte(struct tidier *tidier)
{
    const uint8_t byte = read_byte(&tidier->in);
    tidier->line += byte == '\n';
    write_byte(&tidier->out, byte);
}

/* Text pasted from a web page or a word processor has the curly kind. */
static bool read_curly_quote(struct reader *in)
{
    return read_literal(in, "\u201C") || read_literal(in, "\u201D") || read_literal(in, "\u201E");
}

static bool skip_blank_or_comment(struct tidier *tidier)
{
    struct reader *in = &tidier->in;
    if (isspace(peek_byte(in))) {
        copy_byte(tidier);
        return true;
    }
    if (read_literal(in, "#") || read_literal(in, "//")) {
        while (in->left > 0 && peek_byte(in) != '\n')
            read_byte(in);
    } else if (read_literal(in, "/*")) {
        while (in->left > 0 && !read_literal(in, "*/")) {
            if (peek_byte(in) == '\n')
                copy_byte(tidier);
            else
                read_byte(in);
        }
    } else if (!read_literal(in, "\u00A0") && !read_literal(in, "\u200B")) {
        return false;
    }
    write_byte(&tidier->out, ' ');
    return true;
}

static bool copy_text(struct tidier *tidier, bool curly, struct problem *problem)
{
    struct reader *in = &tidier->in;
    if (!strchr("=:,([\"", tidier->previous))
        return complain(tidier, problem,
                        "text in quotes must follow a key and =, as in: link = \"raw\";");
    write_byte(&tidier->out, '"');
    while (!read_literal(in, "\"") && !(curly && read_curly_quote(in))) {
        if (peek_byte(in) == '\\')
            copy_byte(tidier);
        if (in->left == 0 || peek_byte(in) == '\n')
            return complain(tidier, problem, "a closing quote is missing on this line.");
        copy_byte(tidier);
    }
    write_byte(&tidier->out, '"');
    tidier->previous = '"';
    return true;
}

static struct reader read_word(struct reader *in)
{
    struct reader word = reader_of(in->next, 0);
    for (; in->left > 0 && (isalnum(peek_byte(in)) || strchr("_-+.", peek_byte(in))); word.left++)
        read_byte(in);
    return word;
}

/*
 * A value without quotes gets them: keys read numbers and booleans from text just as well, and so
 * 868000000000 stays too large, 010 stays ten, and `link = raw` means what it says.
 */
static bool copy_word(struct tidier *tidier, struct problem *problem)
{
    const struct reader word = read_word(&tidier->in);
    struct reader after = tidier->in;
    while (isspace(peek_byte(&after)))
        read_byte(&after);
    const bool is_assigned = tidier->previous == '=' || tidier->previous == ':';
    const bool is_key = !is_assigned && (peek_byte(&after) == '=' || peek_byte(&after) == ':');

    if (is_assigned && peek_byte(&after) == '=')
        return complain(tidier, problem, "a value is missing here or on the line before.");
    if (is_assigned && peek_byte(&tidier->in) == ':')
        return complain(tidier, problem,
                        "put an address in double quotes, as in \"127.0.0.1:8001\".");
    if (is_assigned && after.left > 1 && after.next[0] == ',' && is_digit(after.next[1]))
        return complain(tidier, problem, "write a decimal point, not a comma, as in 868.1.");
    if (!is_key && !is_assigned && !strchr(",([", tidier->previous))
        return complain(tidier, problem,
                        "expected key = value; here. Numbers take no unit, and text with spaces "
                        "needs double quotes.");

    write_text(&tidier->out, is_key ? "" : "\"");
    write_bytes(&tidier->out, word.next, word.left);
    write_text(&tidier->out, is_key ? "" : "\"");
    tidier->previous = is_key ? 'a' : '0';
    return true;
}

static bool copy_punctuation(struct tidier *tidier, struct problem *problem)
{
    const uint8_t mark = (uint8_t)peek_byte(&tidier->in);
    if (mark == '@')
        return complain(tidier, problem,
                        "@include is not supported. Keep the configuration in one file.");
    if (!strchr("=:;,(){}[]", mark))
        return complain(tidier, problem, "this value needs double quotes, as in \"/dev/ttyUSB0\".");
    if (mark == '{' && tidier->previous == '}')
        return complain(tidier, problem, "a comma is missing between } and {.");

    if ((mark == ')' || mark == ']') && tidier->previous == ',')
        tidier->out.start[tidier->last_comma] = ' ';
    if (mark == ',')
        tidier->last_comma = tidier->out.length;
    tidier->previous = mark;
    copy_byte(tidier);
    return true;
}

static bool tidy(struct tidier *tidier, struct problem *problem)
{
    struct reader *in = &tidier->in;
    bool fine = true;
    while (fine && in->left > 0) {
        const int next = peek_byte(in);
        if (skip_blank_or_comment(tidier))
            continue;
        if (read_literal(in, "\"") || read_curly_quote(in))
            fine = copy_text(tidier, next != '"', problem);
        else if (isalnum(next) || strchr("-+.", next))
            fine = copy_word(tidier, problem);
        else
            fine = copy_punctuation(tidier, problem);
    }
    return fine;
}

static bool parse_tidy(const struct tidier *tidier, config_t *tree, struct problem *problem)
{
    if (config_read_string(tree, (const char *)tidier->out.start))
        return true;
    const unsigned line = (unsigned)config_error_line(tree);
    if (strstr(config_error_text(tree), "duplicate"))
        problem_set(problem, "this key is set twice. Remove one of the two.");
    else if (line >= tidier->line)
        problem_set(problem, "the file ends early: a closing } or ) is missing.");
    else
        problem_set(problem,
                    "syntax error. Write key = value; and list entries as ( { ... }, { ... } ).");
    problem->line = line < tidier->line ? line : tidier->line - 1;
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

    const size_t size = 3 * strlen(text) + 1;
    struct tidier tidier = {
        .in = reader_of(text, strlen(text)),
        .out = writer_of(allocate(size), size - 1),
        .line = 1,
        .previous = ';',
    };
    const bool parsed = tidy(&tidier, problem) && parse_tidy(&tidier, tree, problem);
    free(tidier.out.start);
    free(text);
    return parsed;
}
