# The arq link.
libstation_a_SOURCES += \
	src/link/arq/addresses.c src/link/arq/addresses.h \
	src/link/arq/body.c src/link/arq/body.h \
	src/link/arq/exchange.c src/link/arq/exchange.h src/link/arq/exchange_parts.h \
	src/link/arq/modems.c src/link/arq/opening.c src/link/arq/stay.c \
	src/link/arq/explain.c src/link/arq/explain.h \
	src/link/arq/intake.c src/link/arq/intake.h \
	src/link/arq/network_key.c src/link/arq/network_key.h \
	src/link/arq/notes.c src/link/arq/notes.h \
	src/link/arq/packet.c src/link/arq/packet.h \
	src/link/arq/pings.c src/link/arq/pings.h \
	src/link/arq/rate.c src/link/arq/rate.h \
	src/link/arq/receiver.c src/link/arq/receiver.h \
	src/link/arq/repair.c src/link/arq/repair.h \
	src/link/arq/retry.c src/link/arq/retry.h \
	src/link/arq/peer_table.c src/link/arq/peer_table.h \
	src/link/arq/routes.c src/link/arq/routes.h \
	src/link/arq/seal.c src/link/arq/seal.h \
	src/link/arq/sender.c src/link/arq/sender.h \
	src/link/arq/streams.c src/link/arq/streams.h \
	src/link/arq/timing.c src/link/arq/timing.h \
	src/link/arq/turn.c src/link/arq/turn.h \
	src/link/arq/working.c src/link/arq/working.h \
	src/link/arq/link.c src/link/peers.h

UNIT_TESTS += tests/virtual/arq tests/virtual/arq_speed
tests_virtual_arq_SOURCES = tests/virtual/arq.c tests/virtual/arq_net.c tests/virtual/arq_net.h
tests_virtual_arq_LDADD = $(VIRTUAL_LDADD)
tests_virtual_arq_LDFLAGS = $(VIRTUAL_WRAPS)
ARQ_CASES = tests/virtual/arq_cases.c tests/virtual/arq_cases.h \
	tests/virtual/rate_cases.c tests/virtual/arq_net.c
tests_virtual_arq_speed_SOURCES = tests/virtual/arq_speed.c $(ARQ_CASES)
tests_virtual_arq_speed_LDADD = $(VIRTUAL_LDADD)
tests_virtual_arq_speed_LDFLAGS = $(VIRTUAL_WRAPS)
UNIT_TESTS += tests/virtual/arq_rate
tests_virtual_arq_rate_SOURCES = tests/virtual/arq_rate.c $(ARQ_CASES)
tests_virtual_arq_rate_LDADD = $(VIRTUAL_LDADD)
tests_virtual_arq_rate_LDFLAGS = $(VIRTUAL_WRAPS)
EXTRA_PROGRAMS += tests/virtual/arq_figures
tests_virtual_arq_figures_SOURCES = tests/virtual/arq_figures.c $(ARQ_CASES)
tests_virtual_arq_figures_LDADD = $(VIRTUAL_LDADD)
tests_virtual_arq_figures_LDFLAGS = $(VIRTUAL_WRAPS)

UNIT_TESTS += tests/virtual/arq_neighbours
tests_virtual_arq_neighbours_SOURCES = tests/virtual/arq_neighbours.c tests/virtual/arq_net.c
tests_virtual_arq_neighbours_LDADD = $(VIRTUAL_LDADD)
tests_virtual_arq_neighbours_LDFLAGS = $(VIRTUAL_WRAPS)

UNIT_TESTS += tests/virtual/arq_key
tests_virtual_arq_key_SOURCES = tests/virtual/arq_key.c tests/virtual/arq_net.c
tests_virtual_arq_key_LDADD = $(VIRTUAL_LDADD)
tests_virtual_arq_key_LDFLAGS = $(VIRTUAL_WRAPS)

MANUALS += man/loratnc-arq.7
UNIT_TESTS += tests/unit/arq_packet
FUZZERS += tests/fuzz/arq
