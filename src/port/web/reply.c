/* Answers in JSON. */
#include "base/json.h"
#include "port/web/web.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

void web_reply(struct http_request *request, enum http_status status, json_t *reply)
{
    char *line = json_to_line(reply);
    const size_t length = strlen(line);
    line[length] = '\n';
    http_answer(request, status, "application/json", line, length + 1);
    free(line);
    json_decref(reply);
}

void web_refuse(struct http_request *request, enum http_status status, const char *format, ...)
{
    struct problem problem;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem.text, sizeof problem.text, format, arguments);
    va_end(arguments);
    web_reply(request, status,
              json_pack("{s:b, s:o}", "ok", false, "error", json_shown_text(problem.text)));
}
