#!/bin/sh
# Usage: embed.sh FILE...
# Writes the table that assets.h declares, as C.
set -eu

echo '#include "port/web/assets.h"'
echo 'const struct asset web_assets[] = {'
for file; do
    case $file in
    *.html) type='text/html; charset=utf-8' ;;
    *.css) type='text/css; charset=utf-8' ;;
    *.js) type='text/javascript; charset=utf-8' ;;
    *.svg) type='image/svg+xml' ;;
    *) echo "embed.sh: $file has no known media type" >&2 && exit 1 ;;
    esac
    echo "{\"/${file##*/}\", \"$type\", $(wc -c <"$file"), (const unsigned char[]){"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo '}},'
done
echo '{0}};'
