#include "config/edit.h"

#include "base/memory.h"
#include "config/plain.h"

#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum {
    WORD = 'a',
    TEXT = '"',
    END = '\0',
    MAX_NAME = 32,
};

struct token {
    int kind; /* one of the above, or a punctuation mark */
    char word[MAX_NAME];
    size_t start, end; /* in the text */
};

static bool is_in_word(uint8_t byte)
{
    return isalnum(byte) || (byte && strchr("_-+.%", byte));
}

/* The last one is END. Release them with free(). */
static struct token *read_tokens(const char *text)
{
    const size_t length = strlen(text);
    struct token *tokens = allocate((length + 1) * sizeof *tokens), *next = tokens;
    uint8_t *plain = allocate(3 * length + 1);
    bool is_word_open = false;
    for (struct reader in = reader_of(text, length); in.left > 0;) {
        struct writer out = writer_of(plain, 3 * length);
        const size_t start = length - in.left;
        plain_step(&in, &out);
        if (out.length == 0)
            continue;
        const bool continues = is_word_open && is_in_word(*plain);
        is_word_open = is_in_word(*plain);
        if (isspace(*plain))
            continue;
        if (!continues)
            *next++ = (struct token){is_word_open ? WORD : *plain, .start = start};
        struct token *token = next - 1;
        token->end = length - in.left;
        if (strlen(token->word) + 1 < MAX_NAME)
            token->word[strlen(token->word)] = (char)*plain;
    }
    *next = (struct token){END, .start = length, .end = length};
    free(plain);
    return tokens;
}

static bool is_one_of(const struct token *token, const char *kinds)
{
    return token->kind != END && strchr(kinds, token->kind);
}

static const struct token *last_of_value(const struct token *token)
{
    while (token->kind == TEXT && token[1].kind == TEXT)
        token++;
    for (int depth = 0;; token++) {
        depth += is_one_of(token, "{([") - is_one_of(token, "})]");
        if (depth <= 0 || token->kind == END)
            return token;
    }
}

/* `first` follows the group's opening brace. Returns the key, or the end of the group. */
static const struct token *find_key(const struct token *first, const char *key)
{
    const struct token *token = first;
    while (token->kind != END && token->kind != '}') {
        if (token->kind == WORD && strcasecmp(token->word, key) == 0)
            break;
        token = token->kind == WORD ? last_of_value(token + 2) + 1 : token + 1;
    }
    return token;
}

/* Its opening brace. A lone group counts as a list of one. */
static const struct token *find_group(const struct token *tokens, struct edit_place place)
{
    const struct token *token = find_key(tokens, place.name);
    assert(token->kind == WORD);
    for (size_t index = 0;; token = last_of_value(token) + 1, index++) {
        while (token->kind != '{' && token->kind != END)
            token++;
        assert(token->kind == '{');
        if (index == place.index)
            return token;
    }
}

__attribute__((format(printf, 4, 5))) static char *replace(char *text, size_t start, size_t end,
                                                           const char *format, ...)
{
    char *middle = NULL, *whole = NULL;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&middle, format, arguments) < 0 ||
        asprintf(&whole, "%.*s%s%s", (int)start, text, middle, text + end) < 0)
        abort();
    va_end(arguments);
    free(middle);
    free(text);
    return whole;
}

static size_t start_of_line(const char *text, size_t at)
{
    while (at > 0 && text[at - 1] != '\n')
        at--;
    return at;
}

static size_t after_blanks(const char *text, size_t at)
{
    return at + strspn(text + at, " \t");
}

static bool starts_its_line(const char *text, const struct token *token)
{
    return after_blanks(text, start_of_line(text, token->start)) == token->start;
}

/*
 * Adds a member or an entry, laid out like those before it: on a line of its own if `closer` has
 * one. `separator` goes after the one before, unless that has one.
 */
static char *append(char *text, const struct token *closer, const char *addition, char separator)
{
    const struct token *last = closer - 1;
    const size_t line = start_of_line(text, last->start);
    const size_t margin = line + strspn(text + line, separator == ';' ? " \t{(" : " \t");
    if (starts_its_line(text, closer)) {
        const size_t at = start_of_line(text, closer->start);
        const bool has_tabs = text[line] == '\t';
        const int width = (int)((has_tabs ? after_blanks(text, line) : margin) - line);
        text =
            replace(text, at, at, "%*.*s%s\n", width, has_tabs ? width : 0, text + line, addition);
    } else {
        text = replace(text, last->end, last->end, " %s", addition);
    }
    return is_one_of(last, ";,{([") ? text : replace(text, last->end, last->end, "%c", separator);
}

static char *remove_member(char *text, const struct token *key)
{
    const struct token *last = last_of_value(key + 2);
    last += is_one_of(last + 1, ";,");
    size_t start = key->start, end = after_blanks(text, last->end);
    if (text[end] == '\n' && starts_its_line(text, key)) {
        start = start_of_line(text, start);
        end++;
    }
    return replace(text, start, end, "%s", "");
}

static char *literal_of(const char *value, bool is_text)
{
    const bool is_bare = !is_text && *value &&
                         (value[strspn(value, "-.0123456789")] == '\0' ||
                          strcmp(value, "true") == 0 || strcmp(value, "false") == 0);
    const size_t size = 2 * strlen(value) + sizeof "\"\"";
    struct writer out = writer_of(allocate(size), size - 1);
    write_text(&out, is_bare ? "" : "\"");
    for (; *value; value++) {
        assert(*value != '\n' && *value != '\r');
        write_text(&out, *value == '"' || *value == '\\' ? "\\" : "");
        write_byte(&out, (uint8_t)*value);
    }
    write_text(&out, is_bare ? "" : "\"");
    return (char *)out.start;
}

static char *set_member(char *text, const struct token *found, const char *key, char *literal)
{
    if (found->kind == WORD) {
        const struct token *last = last_of_value(found + 2);
        /* Without its semicolon, a bare value could run into the next key. */
        text = replace(text, found[2].start, last->end, "%s%s", literal,
                       is_one_of(last + 1, ";,") ? "" : ";");
    } else {
        literal =
            replace(replace(literal, strlen(literal), strlen(literal), ";"), 0, 0, "%s = ", key);
        text = append(text, found, literal, ';');
    }
    free(literal);
    return text;
}

static char *with_group(char *text, const char *name)
{
    struct token *tokens = read_tokens(text);
    const size_t start = start_of_line(text, tokens->start);
    const size_t at = starts_its_line(text, tokens) ? start : tokens->start;
    if (find_key(tokens, name)->kind != WORD)
        text = replace(text, at, at, "%s = { };\n", name);
    free(tokens);
    return text;
}

char *edit_set(char *text, struct edit_place place, const char *key, const char *value,
               bool is_text)
{
    text = with_group(text, place.name);
    struct token *tokens = read_tokens(text);
    const struct token *found = find_key(find_group(tokens, place) + 1, key);
    if (value)
        text = set_member(text, found, key, literal_of(value, is_text));
    else if (found->kind == WORD)
        text = remove_member(text, found);
    free(tokens);
    return text;
}

char *edit_add_entry(char *text, const char *list, const char *type)
{
    struct token *tokens = read_tokens(text);
    const struct token *key = find_key(tokens, list);
    assert(key->kind == WORD);
    const struct token *first = key + 2, *last = last_of_value(first);
    char *entry = replace(allocate(1), 0, 0, "{ type = \"%s\"; }", type);
    if (first->kind == '{')
        text = replace(replace(text, last->end, last->end, ", %s )", entry), first->start,
                       first->start, "( ");
    else
        text = append(text, last, entry, ',');
    free(entry);
    free(tokens);
    return text;
}

char *edit_comment_out(char *text, struct edit_place place)
{
    struct token *tokens = read_tokens(text);
    const struct token *first = find_group(tokens, place), *last = last_of_value(first);
    last += is_one_of(last + 1, ";,");
    const char rest = text[after_blanks(text, last->end)];
    if (rest != '\n' && rest != '#')
        text = replace(text, last->end, last->end, "\n");
    for (size_t at = last->end; at > first->start; at--) {
        if (text[at - 1] == '\n')
            text = replace(text, after_blanks(text, at), after_blanks(text, at), "# ");
    }
    text = replace(text, first->start, first->start, "# ");
    free(tokens);
    return text;
}
