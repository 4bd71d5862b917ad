# The APRS codecs, and loratnc encode and decode.
loratnc_SOURCES += src/cli/air_format.h src/cli/format_aprs.c src/cli/pasted.c src/cli/pasted.h \
	src/cli/transcode.c
pkginclude_HEADERS += include/loratnc/aprs.h include/loratnc/aprs438.h include/loratnc/lora_aprs.h include/loratnc/tnc2.h
libcodec_la_SOURCES += src/codec/lora_aprs.c src/codec/tnc2.c \
	src/codec/aprs/decimal.c src/codec/aprs/fields.h src/codec/aprs/format.c src/codec/aprs/report.c \
	src/codec/aprs/comment.c src/codec/aprs/comment.h \
	src/codec/aprs/compressed.c src/codec/aprs/compressed.h \
	src/codec/aprs/message.c src/codec/aprs/message.h \
	src/codec/aprs/mic_e.c src/codec/aprs/mic_e.h \
	src/codec/aprs/nmea.c src/codec/aprs/nmea.h \
	src/codec/aprs/plain.c src/codec/aprs/plain.h \
	src/codec/aprs/position.c src/codec/aprs/position.h \
	src/codec/aprs/symbol.c src/codec/aprs/symbol.h \
	src/codec/aprs/weather.c src/codec/aprs/weather.h \
	src/codec/aprs438/digits.c src/codec/aprs438/fields.h src/codec/aprs438/format.c \
	src/codec/aprs438/frame.c src/codec/aprs438/from_report.c src/codec/aprs438/readings.c \
	src/codec/aprs438/spelling.c
CODEC_TESTS += tests/codec/aprs tests/codec/aprs438 tests/codec/aprs438_properties tests/codec/tnc2
FUZZERS += tests/fuzz/aprs tests/fuzz/aprs438
