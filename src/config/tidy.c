#include "config/tidy.h"

#include "base/memory.h"
#include "config/characters.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    MAX_DEPTH = 8,
};

struct bracket {
    char mark;
    unsigned line;
};

struct tidier {
    struct reader in;
    struct writer out;
    struct problem *problem;
    unsigned line;
    uint8_t previous;  /* the last token: its own character, or 'a' name, '0' number, '"' text */
    size_t last_comma; /* its place in `out` */
    struct bracket open[MAX_DEPTH + 1]; /* the first stands for the file, which is a group */
    size_t depth;
};

static bool complain(const struct tidier *tidier, const char *message)
{
    problem_set(tidier->problem, "%s", message);
    tidier->problem->line = tidier->line;
    return false;
}

static char closer_of(char opener)
{
    return strchr("{}()[]", opener)[1];
}

static bool complain_unclosed(const struct tidier *tidier, const char *where)
{
    const struct bracket *bracket = &tidier->open[tidier->depth];
    problem_set(tidier->problem, "the %c on line %u needs its %c %s.", bracket->mark, bracket->line,
                closer_of(bracket->mark), where);
    tidier->problem->line = tidier->line;
    return false;
}

static bool is_in_list(const struct tidier *tidier)
{
    return tidier->open[tidier->depth].mark != '{';
}

static bool expects_value(const struct tidier *tidier)
{
    return strchr(is_in_list(tidier) ? ",([" : "=:", tidier->previous) != NULL;
}

/* A value has come where none belongs. */
static bool complain_of_value(const struct tidier *tidier)
{
    if (is_in_list(tidier))
        return complain(tidier, "a comma is missing between two entries of a list.");
    if (tidier->previous == '{')
        return complain(tidier, "braces hold key = value; pairs. A list goes in ( ).");
    return complain(tidier, "expected key = value; here. Numbers take no unit, and text with "
                            "spaces needs double quotes.");
}

static bool is_stray(int byte)
{
    return byte >= 0 && !isprint(byte) && !isspace(byte);
}

/* The next character has no place outside quotes. */
static bool complain_of_stray(const struct tidier *tidier)
{
    const int byte = peek_byte(&tidier->in);
    if (iscntrl(byte)) {
        problem_set(tidier->problem, "this line has the control character 0x%02X. Delete it.",
                    byte);
    } else {
        problem_set(tidier->problem, "only text in double quotes may go beyond ASCII.");
        characters_name_foreign((const char *)tidier->in.next, tidier->problem);
    }
    tidier->problem->line = tidier->line;
    return false;
}

static void copy_byte(struct tidier *tidier)
{
    const uint8_t byte = read_byte(&tidier->in);
    tidier->line += byte == '\n';
    write_byte(&tidier->out, byte);
}

static bool copy_text(struct tidier *tidier)
{
    struct reader *in = &tidier->in;
    const bool continues_text = tidier->previous == '"' && !is_in_list(tidier);
    if (!expects_value(tidier) && !continues_text)
        return complain_of_value(tidier);
    copy_byte(tidier);
    while (!read_literal(in, "\"")) {
        if (peek_byte(in) == '\\')
            copy_byte(tidier);
        if (in->left == 0 || peek_byte(in) == '\n')
            return complain(tidier, "a closing quote is missing on this line.");
        copy_byte(tidier);
    }
    write_byte(&tidier->out, '"');
    tidier->previous = '"';
    return true;
}

static struct reader read_word(struct reader *in)
{
    struct reader word = reader_of(in->next, 0);
    for (; in->left > 0 && (isalnum(peek_byte(in)) || strchr("_-+.%", peek_byte(in))); word.left++)
        read_byte(in);
    return word;
}

/*
 * A value without quotes gets them: keys read numbers and booleans from text just as well, and so
 * 868000000000 stays too large, 010 stays ten, and `link = raw` means what it says.
 */
static bool copy_word(struct tidier *tidier)
{
    const struct reader word = read_word(&tidier->in);
    struct reader after = tidier->in;
    while (isspace(peek_byte(&after)))
        read_byte(&after);
    const bool is_assigned = tidier->previous == '=' || tidier->previous == ':';
    const bool is_key = !is_assigned && (peek_byte(&after) == '=' || peek_byte(&after) == ':');

    if (is_stray(peek_byte(&after))) {
        while (isspace(peek_byte(&tidier->in)))
            copy_byte(tidier);
        return complain_of_stray(tidier);
    }
    if (is_assigned && peek_byte(&after) == '=')
        return complain(tidier, "a value is missing here or on the line before.");
    if (is_assigned && peek_byte(&tidier->in) == ':')
        return complain(tidier, "put an address in double quotes, as in \"127.0.0.1:8001\".");
    if (is_assigned && after.left > 1 && after.next[0] == ',' && is_digit(after.next[1]))
        return complain(tidier, "write a decimal point, not a comma, as in 868.1.");
    if (is_key && is_in_list(tidier))
        return strchr("([", tidier->previous)
                   ? complain(tidier, "each entry of a list goes in braces: ( { key = value; } ).")
                   : complain_unclosed(tidier, "before this key");
    if (!is_key && !expects_value(tidier))
        return complain_of_value(tidier);

    write_text(&tidier->out, is_key ? "" : "\"");
    write_bytes(&tidier->out, word.next, word.left);
    write_text(&tidier->out, is_key ? "" : "\"");
    tidier->previous = is_key ? 'a' : '0';
    return true;
}

static bool open_bracket(struct tidier *tidier, char mark)
{
    if (tidier->depth == 0 && !expects_value(tidier))
        return complain(tidier, "expected a key and = before this, as in: radios = ( { ... } );");
    if (mark == '{' && tidier->previous == '}' && is_in_list(tidier))
        return complain(tidier, "a comma is missing between } and {.");
    if (!expects_value(tidier))
        return complain_of_value(tidier);
    if (tidier->depth == MAX_DEPTH)
        return complain(tidier, "brackets are nested too deeply. Close some.");
    tidier->open[++tidier->depth] = (struct bracket){mark, tidier->line};
    return true;
}

static bool close_bracket(struct tidier *tidier, char mark)
{
    if (tidier->depth == 0)
        return complain(tidier, "this line closes a bracket that was never opened.");
    if (mark != closer_of(tidier->open[tidier->depth].mark))
        return complain_unclosed(tidier, "first");
    if (is_in_list(tidier) && tidier->previous == ',')
        tidier->out.start[tidier->last_comma] = ' ';
    tidier->depth--;
    return true;
}

/* Any list may have square brackets or semicolons, and a semicolon too many means nothing. */
static uint8_t usual_mark(const struct tidier *tidier, uint8_t mark)
{
    if (mark == ';' && strchr(";,{([", tidier->previous))
        return ' ';
    if (mark == ';' && is_in_list(tidier))
        return ',';
    return mark == '[' ? '(' : mark == ']' ? ')' : mark;
}

static bool copy_punctuation(struct tidier *tidier)
{
    if (read_literal(&tidier->in, "/*"))
        return complain(tidier, "this comment is never closed. End it with */.");
    const uint8_t typed = read_byte(&tidier->in);
    const uint8_t mark = usual_mark(tidier, typed);
    if (tidier->previous == '=' && strchr(";,})]", typed))
        return complain(tidier, "a value is missing after =.");
    if (typed == '@')
        return complain(tidier, "@include is not supported. Keep the configuration in one file.");
    if (!strchr("=:;,(){}[]", typed))
        return complain(tidier, "this value needs double quotes, as in \"/dev/ttyUSB0\".");
    if ((strchr("{([", typed) && !open_bracket(tidier, (char)typed)) ||
        (strchr("})]", typed) && !close_bracket(tidier, (char)typed)))
        return false;

    if (mark == ',')
        tidier->last_comma = tidier->out.length;
    if (mark != ' ')
        tidier->previous = mark;
    write_byte(&tidier->out, mark);
    return true;
}

static bool copy_all(struct tidier *tidier)
{
    struct reader *in = &tidier->in;
    bool fine = true;
    while (fine && in->left > 0) {
        const int next = peek_byte(in);
        if (isspace(next))
            copy_byte(tidier);
        else if (next == '"')
            fine = copy_text(tidier);
        else if (isalnum(next) || strchr("-+.", next))
            fine = copy_word(tidier);
        else if (is_stray(next))
            fine = complain_of_stray(tidier);
        else
            fine = copy_punctuation(tidier);
    }
    if (!fine || tidier->depth == 0)
        return fine;
    tidier->line = tidier->open[tidier->depth].line;
    return complain_unclosed(tidier, "before the file ends");
}

char *tidy_text(const char *text, struct problem *problem)
{
    const size_t size = 3 * strlen(text) + 1;
    struct tidier tidier = {
        .in = reader_of(text, strlen(text)),
        .out = writer_of(allocate(size), size - 1),
        .problem = problem,
        .line = 1,
        .previous = ';',
        .open = {{.mark = '{'}},
    };
    if (copy_all(&tidier))
        return (char *)tidier.out.start;
    free(tidier.out.start);
    return NULL;
}
