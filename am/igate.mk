# The APRS links, the i-gate, APRS-IS and the digipeater.
libstation_a_SOURCES += \
	src/link/coding_rate.c src/link/coding_rate.h \
	src/link/aprs.h \
	src/link/aprs/aprs438.c \
	src/link/aprs/aprs438_settings.c src/link/aprs/aprs438_settings.h \
	src/link/aprs/callsigns.c src/link/aprs/callsigns.h \
	src/link/aprs/clients.c src/link/aprs/clients.h \
	src/link/aprs/compose.c src/link/aprs/compose.h \
	src/link/aprs/general_queries.c src/link/aprs/general_queries.h \
	src/link/aprs/header.c src/link/aprs/header.h \
	src/link/aprs/heard_file.c src/link/aprs/heard_file.h \
	src/link/aprs/lora_aprs.c \
	src/link/aprs/lora_aprs_settings.c src/link/aprs/lora_aprs_settings.h \
	src/link/aprs/mailbox.c src/link/aprs/mailbox.h \
	src/link/aprs/message_ids.c src/link/aprs/message_ids.h \
	src/link/aprs/path.c src/link/aprs/path.h \
	src/link/aprs/positions.c src/link/aprs/positions.h \
	src/link/aprs/queries.c src/link/aprs/queries.h \
	src/link/aprs/rate.c src/link/aprs/rate.h \
	src/link/aprs/reservation.c src/link/aprs/reservation.h \
	src/link/aprs/router.c src/link/aprs/router.h \
	src/link/aprs/slot_giver.c src/link/aprs/slot_giver.h \
	src/link/aprs/slot_user.c src/link/aprs/slot_user.h \
	src/link/aprs/slots.c src/link/aprs/slots.h \
	src/port/aprs_is/dialer.c src/port/aprs_is/dialer.h \
	src/port/aprs_is/port.c src/port/aprs_is/port.h \
	src/port/aprs_is/protocol.c src/port/aprs_is/protocol.h \
	src/port/aprs_is/reporter.c src/port/aprs_is/reporter.h \
	src/port/aprs_is/resolver.c src/port/aprs_is/resolver.h \
	src/port/aprs_is/session.c src/port/aprs_is/session.h \
	src/port/aprs_is/settings.c src/port/aprs_is/settings.h \
	src/port/aprs_is/telemetry.c src/port/aprs_is/telemetry.h \
	src/port/digipeater/copy.c src/port/digipeater/copy.h \
	src/port/digipeater/outlet.c src/port/digipeater/outlet.h \
	src/port/digipeater/port.c \
	src/port/digipeater/rules.c src/port/digipeater/rules.h \
	src/port/digipeater/settings.c src/port/digipeater/settings.h
MANUALS += man/loratnc-aprs.7
FUZZERS += tests/fuzz/aprs_is tests/fuzz/aprs_links tests/fuzz/digipeater
UNIT_TESTS += tests/unit/igate

UNIT_TESTS += tests/virtual/aprs
tests_virtual_aprs_LDADD = $(VIRTUAL_LDADD)
tests_virtual_aprs_LDFLAGS = $(VIRTUAL_WRAPS) -Wl,--wrap=session_write

UNIT_TESTS += tests/virtual/digipeater
tests_virtual_digipeater_LDADD = $(VIRTUAL_LDADD)
tests_virtual_digipeater_LDFLAGS = $(VIRTUAL_WRAPS)

RESERVATION_CROWD = tests/virtual/reservation_crowd.c tests/virtual/reservation_crowd.h
UNIT_TESTS += tests/virtual/reservation
tests_virtual_reservation_SOURCES = tests/virtual/reservation.c $(RESERVATION_CROWD)
tests_virtual_reservation_LDADD = $(VIRTUAL_LDADD)
tests_virtual_reservation_LDFLAGS = $(VIRTUAL_WRAPS)

EXTRA_PROGRAMS += tests/virtual/reservation_figures
tests_virtual_reservation_figures_SOURCES = tests/virtual/reservation_figures.c $(RESERVATION_CROWD)
tests_virtual_reservation_figures_LDADD = $(VIRTUAL_LDADD)
tests_virtual_reservation_figures_LDFLAGS = $(VIRTUAL_WRAPS)
