/* What the tests of APRS stations on the virtual clock share: lines in, and lines out. */
#ifndef LORATNC_TESTS_VIRTUAL_APRS_CHECK_H
#define LORATNC_TESTS_VIRTUAL_APRS_CHECK_H

#include "../codec/check.h"

#include "base/text.h"
#include "radio/report.h"
#include "virtual.h"

enum {
    JOURNAL_LINES = 256,
};

/* What a station has transmitted. */
struct journal {
    char lines[JOURNAL_LINES][LINK_MAX_TEXT + 1];
    double ended_s[JOURNAL_LINES];
    size_t count;
};

static inline void journal_note(void *owner, struct radio *radio, const struct traffic *traffic)
{
    (void)radio;
    struct journal *journal = owner;
    if (!traffic->sent)
        return;
    assert_true(journal->count < JOURNAL_LINES);
    journal->ended_s[journal->count] = clock_now_s();
    text_format(journal->lines[journal->count++], sizeof journal->lines[0], "%.*s",
                (int)traffic->summary.text_length, (const char *)traffic->summary.text);
}

static inline void journal_keep(struct journal *journal, struct virtual_station *station)
{
    static const struct radio_handlers handlers = {.traffic = journal_note};
    journal->count = 0;
    virtual_subscribe(station, &handlers, journal);
}

/* How many of its lines hold `text`. */
static inline size_t journal_count(const struct journal *journal, const char *text)
{
    size_t count = 0;
    for (size_t i = 0; i < journal->count; i++)
        count += strstr(journal->lines[i], text) != NULL;
    return count;
}

static inline enum drop_reason send_line(struct virtual_station *station, const char *line)
{
    const struct frame frame = {(const uint8_t *)line, strlen(line), .protocol = FRAME_TEXT};
    return radio_send(virtual_radio(station), "test", &frame, NULL, NULL);
}

/* As a LoRa APRS packet. */
static inline void inject_line(const struct virtual_station *station, const char *line)
{
    char packet[LTNC_LORA_MAX_PAYLOAD + 1];
    assert_true(text_format(packet, sizeof packet, "<\xFF\x01%s", line));
    virtual_inject(station, packet, strlen(packet));
}

#endif
