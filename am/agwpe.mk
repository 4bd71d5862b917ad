# The AGWPE port, and connected-mode AX.25.
libstation_a_SOURCES += \
	src/port/agwpe/ax25/buffer.c src/port/agwpe/ax25/buffer.h \
	src/port/agwpe/ax25/datalink.c src/port/agwpe/ax25/datalink.h \
	src/port/agwpe/ax25/frame.c src/port/agwpe/ax25/frame.h \
	src/port/agwpe/ax25/receiver.c src/port/agwpe/ax25/receiver.h \
	src/port/agwpe/ax25/sender.c src/port/agwpe/ax25/sender.h \
	src/port/agwpe/ax25/timing.c src/port/agwpe/ax25/timing.h \
	src/port/agwpe/ax25/xid.c src/port/agwpe/ax25/xid.h \
	src/port/agwpe/connection.c src/port/agwpe/connection.h \
	src/port/agwpe/connections.c src/port/agwpe/connections.h \
	src/port/agwpe/facts.c src/port/agwpe/facts.h \
	src/port/agwpe/message.c src/port/agwpe/message.h \
	src/port/agwpe/monitor.c src/port/agwpe/monitor.h \
	src/port/agwpe/others.c src/port/agwpe/others.h \
	src/port/agwpe/port.c \
	src/port/agwpe/session.c src/port/agwpe/session.h
MANUALS += man/loratnc-agwpe.7
FUZZERS += tests/fuzz/agwpe tests/fuzz/datalink
tests_fuzz_agwpe_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=client_write
UNIT_TESTS += tests/unit/datalink tests/virtual/ax25
tests_virtual_ax25_LDADD = $(VIRTUAL_LDADD)
tests_virtual_ax25_LDFLAGS = $(VIRTUAL_WRAPS)
