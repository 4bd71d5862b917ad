/* The two parts of a request that libmicrohttpd hands us unread: Host, and the page's cursor. */
#include "fuzz.h"
#include "port/web/feed.h"
#include "port/web/host.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    if (host_is_loopback(text))
        assert(strncasecmp(text, "localhost", 9) == 0 ||
               strspn(text, "0123456789.:[]") == strlen(text));

    struct feed *feed = feed_create();
    feed_add_change(feed);
    assert(feed_has_news(feed, NULL));
    (void)feed_has_news(feed, text);
    feed_destroy(feed);
    free(text);
    return 0;
}
