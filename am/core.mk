# The daemon's core: Wio-E5, raw and flavor links, KISS.
pkginclude_HEADERS += \
	include/loratnc/ax25.h include/loratnc/error.h include/loratnc/flavor.h \
	include/loratnc/hex.h include/loratnc/kiss.h include/loratnc/lora.h
libcodec_la_SOURCES += \
	src/codec/ax25.c src/codec/cursor.h src/codec/error.c src/codec/flavor.c src/codec/hex.c \
	src/codec/kiss.c src/codec/lora.c
libstation_a_SOURCES += \
	src/base/address.c src/base/address.h src/base/baud.c src/base/baud.h src/base/clock.c \
	src/base/clock.h src/base/drop.c src/base/drop.h src/base/files.c src/base/files.h \
	src/base/json.c src/base/json.h src/base/library.c src/base/library.h src/base/lines.c \
	src/base/lines.h src/base/listener.c src/base/listener.h src/base/log.c src/base/log.h \
	src/base/memory.c src/base/memory.h src/base/packet.c src/base/packet.h src/base/problem.c \
	src/base/problem.h src/base/pty.c src/base/pty.h src/base/pty_link.c src/base/pty_link.h \
	src/base/random.c src/base/random.h src/base/serial.c src/base/serial.h src/base/server.c \
	src/base/server.h src/base/stream.c src/base/stream.h src/base/table.c src/base/table.h \
	src/base/text.c src/base/text.h src/config/encoding.c src/config/encoding.h \
	src/config/keys.c src/config/keys.h src/config/paths.c src/config/paths.h \
	src/config/setting.c src/config/source.c src/config/source.h src/config/spelling.c \
	src/config/spelling.h src/config/tidy.c src/config/tidy.h \
	src/config/station.h src/driver/baud_search.c src/driver/baud_search.h \
	src/driver/driver.h src/driver/drivers.c src/driver/modem.c src/driver/modem.h \
	src/driver/modem_internal.h src/driver/modem_orders.c src/driver/wio_e5/probe.c \
	src/driver/trace.c src/driver/trace.h src/driver/wio_e5/driver.c \
	src/driver/wio_e5/greeting.c src/driver/wio_e5/machine.h src/driver/wio_e5/reply.c \
	src/driver/wio_e5/reply.h src/driver/wio_e5/working.c src/link/link.h src/link/links.c \
	src/link/opaque.c src/link/opaque.h src/link/raw.c src/link/flavor/link.c \
	src/link/flavor/settings.c src/link/flavor/settings.h src/radio/access.c src/radio/access.h \
	src/radio/duty.c src/radio/duty.h src/radio/internal.h src/radio/keys.c src/radio/keys.h \
	src/radio/queue.c src/radio/queue.h src/radio/radio.c src/radio/radio.h src/radio/receive.c \
	src/radio/report.c src/radio/report.h src/radio/retune.c src/radio/settings.c \
	src/radio/settings.h src/radio/submit.c src/radio/transmit.c src/port/kiss/port.c \
	src/port/kiss/session.c src/port/kiss/session.h src/port/port.h src/port/ports.c \
	src/port/settings.c src/port/settings.h src/port/status.c src/port/status.h \
	src/daemon/configuration.c src/daemon/configuration.h src/daemon/running.c \
	src/daemon/running.h
MANUALS += man/loratncd.8 man/loratnc.conf.5
CODEC_TESTS += tests/codec/ax25 tests/codec/flavor tests/codec/kiss tests/codec/lora
UNIT_TESTS += tests/unit/access tests/unit/base tests/unit/configuration tests/unit/wio_e5_reply
FUZZERS += tests/fuzz/at_replies tests/fuzz/ax25 tests/fuzz/configuration tests/fuzz/kiss
