# The LoRa KISS modem and the balloon modem, on both sides of the daemon.
pkginclude_HEADERS += include/loratnc/hab.h include/loratnc/loramodem.h include/loratnc/ukhas.h
libcodec_la_SOURCES += src/codec/fixed.h src/codec/hab_command.c src/codec/hab_report.c \
	src/codec/loramodem.c src/codec/ukhas.c
libstation_a_SOURCES += src/driver/hab_serial.c src/driver/kiss_modem.c \
	src/driver/framing.c src/driver/framing.h src/driver/meshcore.c \
	src/driver/request.c src/driver/request.h src/link/telemetry.c src/link/telemetry.h \
	src/port/hab.c src/port/loramodem.c src/port/loramodem.h src/port/retune.c src/port/retune.h
MANUALS += man/loratnc-modems.7
CODEC_TESTS += tests/codec/hab tests/codec/loramodem tests/codec/ukhas
FUZZERS += tests/fuzz/hab tests/fuzz/loramodem tests/fuzz/modem_drivers
simulation_sources += src/sim/kiss_line.c src/sim/kiss_line.h src/sim/meshcore.c
