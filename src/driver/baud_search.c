#include "driver/baud_search.h"

#include "base/saver.h"
#include "base/text.h"
#include "codec/cursor.h"

#define FILE_HEADER "loratnc-baud 1\n"

static void put_first(struct baud_search *search, uint32_t rate)
{
    size_t place = 0;
    while (place < search->count && search->rates[place] != rate)
        place++;
    if (place == BAUD_SEARCH_MAX)
        place--;
    else if (place == search->count)
        search->count++;
    memmove(search->rates + 1, search->rates, place * sizeof rate);
    search->rates[0] = rate;
}

/* A rate that was found under another `baud` does not count: whoever changed that knows better. */
static uint32_t read_remembered(const struct modem_settings *settings)
{
    char content[64];
    size_t length = 0;
    uint32_t rate = 0, configured = 0;
    if (!saver_read(settings->baud_file, content, sizeof content, &length))
        return 0;
    struct reader in = reader_of(content, length);
    if (!read_literal(&in, FILE_HEADER) || !read_decimal(&in, &rate))
        return 0;
    if (read_literal(&in, " "))
        read_decimal(&in, &configured);
    return configured == settings->baud ? rate : 0;
}

void baud_search_init(struct baud_search *search, const struct modem_settings *settings,
                      const uint32_t *driver_rates)
{
    *search = (struct baud_search){.settings = settings};
    for (; *driver_rates && search->count < BAUD_SEARCH_MAX; driver_rates++)
        search->rates[search->count++] = *driver_rates;
    if (settings->baud != 0)
        put_first(search, settings->baud);

    /* The file may date from another driver, so it only reorders rates that could be right. */
    const uint32_t remembered = read_remembered(settings);
    for (size_t i = 0; i < search->count; i++) {
        if (search->rates[i] == remembered)
            put_first(search, remembered);
    }
}

void baud_search_rewind(struct baud_search *search)
{
    search->next = 0;
}

uint32_t baud_search_next(struct baud_search *search)
{
    return search->next < search->count ? search->rates[search->next++] : 0;
}

void baud_search_remember(struct baud_search *search, uint32_t rate)
{
    const char *file = search->settings->baud_file;
    char content[64];
    if (search->rates[0] == rate)
        return;
    put_first(search, rate);
    text_format(content, sizeof content, FILE_HEADER "%u %u\n", rate, search->settings->baud);
    if (*file)
        saver_write(file, content, strlen(content), 0644, NULL);
}
