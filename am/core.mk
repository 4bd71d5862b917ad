# The daemon's core: Wio-E5, raw and flavor links, KISS.
pkginclude_HEADERS += include/loratnc/ax25.h include/loratnc/error.h include/loratnc/hex.h include/loratnc/kiss.h include/loratnc/lora.h
libcodec_la_SOURCES += src/codec/ax25.c src/codec/cursor.h src/codec/error.c src/codec/hex.c src/codec/kiss.c src/codec/lora.c
libstation_a_SOURCES += src/base/baud.c src/base/clock.c src/base/drop.c src/base/files.c src/base/json.c src/base/library.c src/base/lines.c src/base/log.c src/base/memory.c src/base/problem.c src/base/random.c src/base/table.c src/base/text.c
