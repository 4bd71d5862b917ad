#include "port/beacon/file.h"

#include "base/clock.h"
#include "base/files.h"
#include "base/text.h"

#include <errno.h>
#include <loratnc/tnc2.h>
#include <string.h>
#include <sys/stat.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
/* The characters with which an APRS payload says what it is. */
#define DATA_TYPES "!=/@;)_>:T$`'<{"

enum {
    MAX_FILE_SIZE = 4096,
};

/* Some weather programs write the whole packet. It still goes under the station's own header. */
static const char *payload_of(const char *line)
{
    struct ltnc_tnc2 packet;
    return ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet) == LTNC_OK
               ? (const char *)packet.info.bytes
               : line;
}

static bool add_line(const char *path, const char *line, struct beacon_file *file,
                     struct problem *problem)
{
    const char *payload = payload_of(line);
    if (!*payload || !strchr(DATA_TYPES, *payload) || (*payload == 'T' && payload[1] != '#'))
        return problem_set(problem,
                           "%s has the line \"%.20s\", which is no APRS payload. Start it with its "
                           "type, such as > for a status, ; for an object or @ for weather.",
                           path, line);
    if (file->count == BEACON_FILE_MAX_LINES)
        return problem_set(problem, "%s has more than %d lines. Remove some.", path,
                           BEACON_FILE_MAX_LINES);
    return text_copy(file->lines[file->count++], sizeof file->lines[0], payload) ||
           problem_set(problem, "%s has a line of more than %d bytes. Shorten it.", path,
                       BEACON_FILE_MAX_PAYLOAD);
}

static bool read_lines(const char *path, char *text, struct beacon_file *file,
                       struct problem *problem)
{
    char *rest = NULL;
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        text += strlen(BYTE_ORDER_MARK);
    for (char *line = strtok_r(text, "\r\n", &rest); line; line = strtok_r(NULL, "\r\n", &rest)) {
        line += strspn(line, " \t");
        if (*line && *line != '#' && !add_line(path, line, file, problem))
            return false;
    }
    return true;
}

static bool cannot_read(const char *path, struct problem *problem)
{
    return problem_set(problem, "cannot read %s: %s. Check the program that writes it.", path,
                       strerror(errno));
}

bool beacon_file_read(const char *path, double max_age_s, struct beacon_file *file,
                      struct problem *problem)
{
    char text[MAX_FILE_SIZE];
    size_t length = 0;
    struct stat facts;
    file->count = 0;
    if (stat(path, &facts) != 0)
        return cannot_read(path, problem);
    /* Opening a pipe would stop the daemon. */
    if (!S_ISREG(facts.st_mode))
        return problem_set(problem, "%s is not an ordinary file. Name one that is.", path);
    if (max_age_s > 0 && clock_wall_s() - (double)facts.st_mtime > max_age_s)
        return problem_set(
            problem, "%s is older than max_file_age. Check the program that writes it.", path);
    if (!file_read(path, text, sizeof text, &length))
        return cannot_read(path, problem);
    if (strlen(text) != length)
        return problem_set(problem, "%s is not plain text. Save it as UTF-8.", path);
    return read_lines(path, text, file, problem);
}
