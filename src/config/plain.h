/* A configuration as it was pasted, with its syntax turned into the ASCII that it looks like. */
#ifndef LORATNC_CONFIG_PLAIN_H
#define LORATNC_CONFIG_PLAIN_H

#include "codec/cursor.h"

/*
 * UTF-8 `text`, line for line, without its comments and with every kind of quote as '"'. What
 * stands between quotes is kept. So is a comment or a quote that is never closed, for the next
 * step to complain of. Release the result with free().
 */
char *plain_syntax(const char *text);
/* The same for only the next comment, quoted text or character. */
void plain_step(struct reader *in, struct writer *out);

#endif
