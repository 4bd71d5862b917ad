# The daemon's core: radios, the raw and flavor links, KISS.
pkginclude_HEADERS += \
	include/loratnc/ax25.h include/loratnc/error.h include/loratnc/flavor.h \
	include/loratnc/hex.h include/loratnc/kiss.h include/loratnc/lora.h
libcodec_la_SOURCES += \
	src/codec/ax25.c src/codec/cursor.h src/codec/error.c src/codec/flavor.c src/codec/hex.c \
	src/codec/kiss.c src/codec/lora.c
libstation_a_SOURCES += \
	src/base/address.c src/base/address.h \
	src/base/baud.c src/base/baud.h \
	src/base/clock.c src/base/clock.h \
	src/base/drop.c src/base/drop.h \
	src/base/files.c src/base/files.h \
	src/base/frame.h \
	src/base/json.c src/base/json.h \
	src/base/library.c src/base/library.h \
	src/base/lines.c src/base/lines.h \
	src/base/listener.c src/base/listener.h \
	src/base/log.c src/base/log.h \
	src/base/memory.c src/base/memory.h \
	src/base/meter.c src/base/meter.h \
	src/base/packet.c src/base/packet.h \
	src/base/problem.c src/base/problem.h \
	src/base/protocol.c src/base/protocol.h \
	src/base/pty.c src/base/pty.h \
	src/base/pty_link.c src/base/pty_link.h \
	src/base/random.c src/base/random.h \
	src/base/saver.c src/base/saver.h src/base/worker.c src/base/worker.h \
	src/base/serial.c src/base/serial.h \
	src/base/server.c src/base/server.h \
	src/base/state_file.c src/base/state_file.h \
	src/base/stream.c src/base/stream.h \
	src/base/table.c src/base/table.h \
	src/base/text.c src/base/text.h \
	src/link/adapter.c src/link/adapter.h \
	src/link/flavor/link.c \
	src/link/flavor/settings.c src/link/flavor/settings.h \
	src/link/link.h \
	src/link/links.c \
	src/link/opaque.c src/link/opaque.h \
	src/link/raw.c \
	src/link/rnode.c src/link/rnode.h \
	src/port/kiss/port.c \
	src/port/kiss/session.c src/port/kiss/session.h \
	src/port/port.h \
	src/port/ports.c \
	src/port/settings.c src/port/settings.h \
	src/port/status.c src/port/status.h \
	src/radio/duty.c src/radio/duty.h \
	src/link/neighbours.c src/link/neighbours.h \
	src/radio/keys.c src/radio/keys.h \
	src/radio/ledger.c src/radio/ledger.h \
	src/radio/queue.c src/radio/queue.h \
	src/radio/radio.c src/radio/radio.h \
	src/radio/report.c src/radio/report.h \
	src/radio/sender.h \
	src/radio/settings.c src/radio/settings.h \
	src/radio/transmitter.c src/radio/transmitter.h
MANUALS += man/loratncd.8
CODEC_TESTS += tests/codec/ax25 tests/codec/flavor tests/codec/kiss tests/codec/lora
UNIT_TESTS += tests/unit/base tests/unit/ledger tests/virtual/core
tests_virtual_core_LDADD = $(VIRTUAL_LDADD)
tests_virtual_core_LDFLAGS = $(VIRTUAL_WRAPS)
FUZZERS += tests/fuzz/ax25 tests/fuzz/kiss
