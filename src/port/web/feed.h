/*
 * What a page has yet to see. Each update carries a cursor, which the page sends back to get the
 * next. The latest packets are kept, so that a page that has just opened is not empty.
 */
#ifndef LORATNC_PORT_WEB_FEED_H
#define LORATNC_PORT_WEB_FEED_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

struct feed;

struct feed *feed_create(void);
void feed_destroy(struct feed *feed);

void feed_add_packet(struct feed *feed, const json_t *packet);
/* Something other than a packet has happened. */
void feed_add_change(struct feed *feed);

/* `cursor` is any text, or NULL. One that this feed did not give out has seen nothing. */
bool feed_has_news(const struct feed *feed, const char *cursor);
/* { cursor, time, session, status, packets: [ oldest first ] } */
void feed_write(const struct feed *feed, const char *cursor, const char *session,
                const json_t *status, FILE *out);

#endif
