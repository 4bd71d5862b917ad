# The LoRaMaDoR codec, node and console.
pkginclude_HEADERS += include/loratnc/loramador.h
libcodec_la_SOURCES += src/codec/loramador/air.c src/codec/loramador/answers.c \
	src/codec/loramador/packet.c src/codec/loramador/parameters.c \
	src/codec/loramador/parameters.h src/codec/loramador/signature.c
libstation_a_SOURCES += src/link/mesh.h src/link/loramador/link.c \
	src/link/loramador/beacon.c src/link/loramador/beacon.h \
	src/link/loramador/confirm.c src/link/loramador/confirm.h \
	src/link/loramador/inbox.c src/link/loramador/inbox.h \
	src/link/loramador/reach.c src/link/loramador/reach.h \
	src/link/loramador/relay.c src/link/loramador/relay.h \
	src/link/loramador/sender.c src/link/loramador/sender.h \
	src/link/loramador/settings.c src/link/loramador/settings.h \
	src/link/loramador/store.c src/link/loramador/store.h \
	src/link/loramador/typed.c src/link/loramador/typed.h \
	src/port/console/commands.c src/port/console/editor.c src/port/console/editor.h \
	src/port/console/options.c src/port/console/port.c src/port/console/screen.c \
	src/port/console/session.h src/port/console/telnet.c src/port/console/telnet.h
loratnc_SOURCES += src/cli/format_loramador.c
MANUALS += man/loratnc-loramador.7

CODEC_TESTS += tests/codec/loramador
UNIT_TESTS += tests/unit/mesh_node
tests_unit_mesh_node_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=clock_now_s,--wrap=timer_start,--wrap=timer_stop,--wrap=saver_is_writing
FUZZERS += tests/fuzz/console tests/fuzz/loramador tests/fuzz/mesh_state
tests_fuzz_mesh_state_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=saver_read,--wrap=saver_write
tests_fuzz_console_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=client_is_pty,--wrap=client_write
