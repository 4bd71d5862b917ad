#include "link/messages.h"

#include <string.h>

void message_make_one_line(char *text)
{
    size_t length = 0;
    for (const char *next = text; *next; next++) {
        const bool is_blank = (uint8_t)*next <= ' ' || *next == '\x7F';
        if (!is_blank)
            text[length++] = *next;
        else if (length > 0)
            text[length++] = ' ';
    }
    while (length > 0 && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
}
