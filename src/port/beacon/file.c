#include "port/beacon/file.h"

#include "base/clock.h"
#include "base/files.h"
#include "base/text.h"

#include <errno.h>
#include <fnmatch.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
/* The characters with which an APRS payload says what it is. */
#define DATA_TYPES "!=/@;)_>:T$`'<{"
/* The two lines of a wxnow.txt: "Jun 01 2003 08:07", then "272/010g006t069...". */
#define WXNOW_DATE "[A-Za-z]* [0-9][0-9][0-9][0-9] *[0-9]:[0-9][0-9]*"
#define WXNOW_READINGS "[0-9.][0-9.][0-9.]/[0-9.][0-9.][0-9.]*"

enum {
    MAX_FILE_SIZE = 4096,
    STEPS_PER_MINUTE = 100,
    STEPS_PER_DEG = 60 * STEPS_PER_MINUTE,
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

static void append_angle(char text[MAX_FILE_SIZE], double angle_deg, int width, const char *sides)
{
    const long steps = lround(fabs(angle_deg) * STEPS_PER_DEG);
    text_append(text, MAX_FILE_SIZE, "%0*ld%02ld.%02ld%c", width, steps / STEPS_PER_DEG,
                steps % STEPS_PER_DEG / STEPS_PER_MINUTE, steps % STEPS_PER_MINUTE,
                sides[angle_deg < 0]);
}

static bool add_readings(const char *path, const char *readings,
                         const struct ltnc_aprs_position *place, struct beacon_file *file,
                         struct problem *problem)
{
    char report[MAX_FILE_SIZE] = "!";
    if (!place)
        return problem_set(problem,
                           "%s has weather readings, which need a position. Set latitude and "
                           "longitude in the station group.",
                           path);
    append_angle(report, place->latitude_deg, 2, "NS");
    text_append(report, sizeof report, "/");
    append_angle(report, place->longitude_deg, 3, "EW");
    text_append(report, sizeof report, "_%s", readings);
    return add_line(path, report, file, problem);
}

static bool read_line(const char *path, const char *line, const struct ltnc_aprs_position *place,
                      struct beacon_file *file, struct problem *problem)
{
    if (fnmatch(WXNOW_READINGS, line, 0) == 0)
        return add_readings(path, line, place, file, problem);
    const bool is_date =
        !strchr(line, '>') && !strchr(line, '#') && fnmatch(WXNOW_DATE, line, 0) == 0;
    return !*line || *line == '#' || is_date || add_line(path, line, file, problem);
}

static bool read_lines(const char *path, char *text, const struct ltnc_aprs_position *place,
                       struct beacon_file *file, struct problem *problem)
{
    char *rest = NULL;
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        text += strlen(BYTE_ORDER_MARK);
    for (char *line = strtok_r(text, "\r\n", &rest); line; line = strtok_r(NULL, "\r\n", &rest)) {
        if (!read_line(path, line + strspn(line, " \t"), place, file, problem))
            return false;
    }
    return true;
}

static bool cannot_read(const char *path, struct problem *problem)
{
    const char *cause = strerror(errno);
    if (errno == EFBIG)
        return problem_set(problem,
                           "%s has %d bytes or more. Have its writer replace it, not add to it.",
                           path, MAX_FILE_SIZE);
    if (fnmatch("/home/*", path, 0) == 0 || fnmatch("/tmp/*", path, 0) == 0)
        return problem_set(problem,
                           "cannot read %s: %s. The service cannot see /home or /tmp, so have it "
                           "written under /run or /var/lib.",
                           path, cause);
    return problem_set(problem, "cannot read %s: %s. Check the program that writes it.", path,
                       cause);
}

bool beacon_file_read(const char *path, double max_age_s, const struct ltnc_aprs_position *place,
                      struct beacon_file *file, struct problem *problem)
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
    return read_lines(path, text, place, file, problem);
}
