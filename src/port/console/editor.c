#include "port/console/editor.h"

#include <string.h>

static void erase_character(struct editor *editor)
{
    bool was_continuation = true;
    while (editor->length > 0 && was_continuation) {
        was_continuation = ((uint8_t)editor->text[--editor->length] & 0xC0) == 0x80;
        editor->text[editor->length] = '\0';
    }
}

static void insert(struct editor *editor, uint8_t key)
{
    if (editor->length == EDITOR_MAX_LINE)
        editor->overlong = true;
    else if (editor->length > 0 || key != ' ')
        editor->text[editor->length++] = (char)key;

    const bool is_byte_order_mark = strcmp(editor->text, "\xEF\xBB\xBF") == 0;
    if (is_byte_order_mark)
        editor_clear(editor);
}

/* True if `key` is part of an escape sequence. */
static bool skip_sequence(struct editor *editor, enum editor_state state, uint8_t key)
{
    if (key == KEY_ESCAPE) {
        editor->state = EDITOR_AFTER_ESCAPE;
        return true;
    }
    const bool opens = state == EDITOR_AFTER_ESCAPE && (key == '[' || key == 'O');
    const bool is_inside = state == EDITOR_IN_SEQUENCE && key >= ' ';
    if (opens || (is_inside && key < '@'))
        editor->state = EDITOR_IN_SEQUENCE;
    return opens || is_inside;
}

bool editor_take(struct editor *editor, uint8_t key)
{
    const enum editor_state state = editor->state;
    editor->state = key == '\r' ? EDITOR_AFTER_CR : EDITOR_TYPING;
    if (skip_sequence(editor, state, key))
        return false;
    if (key == '\b' || key == KEY_DELETE)
        erase_character(editor);
    else if (key == KEY_ERASE_LINE || key == KEY_INTERRUPT)
        editor_clear(editor);
    else if (key == '\t')
        insert(editor, ' ');
    else if (key >= ' ')
        insert(editor, key);
    return key == '\r' || (key == '\n' && state != EDITOR_AFTER_CR);
}

void editor_clear(struct editor *editor)
{
    *editor = (struct editor){.state = editor->state};
}
