# The LoRaMaDoR codec, node and console.
pkginclude_HEADERS += include/loratnc/loramador.h
libcodec_la_SOURCES += src/codec/loramador/air.c src/codec/loramador/answers.c \
	src/codec/loramador/packet.c src/codec/loramador/parameters.c \
	src/codec/loramador/parameters.h src/codec/loramador/signature.c
libstation_a_SOURCES += src/link/loramador/link.c src/port/console/port.c
loratnc_SOURCES += src/cli/format_loramador.c

CODEC_TESTS += tests/codec/loramador
FUZZERS += tests/fuzz/loramador
