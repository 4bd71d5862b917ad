# The APRS links, the i-gate and APRS-IS.
libstation_a_SOURCES += \
	src/link/aprs.h \
	src/link/aprs/aprs438.c \
	src/link/aprs/aprs438_settings.c src/link/aprs/aprs438_settings.h \
	src/link/aprs/clients.c src/link/aprs/clients.h \
	src/link/aprs/compose.c src/link/aprs/compose.h \
	src/link/aprs/header.c src/link/aprs/header.h \
	src/link/aprs/lora_aprs.c \
	src/link/aprs/mailbox.c src/link/aprs/mailbox.h \
	src/link/aprs/message_ids.c src/link/aprs/message_ids.h \
	src/link/aprs/positions.c src/link/aprs/positions.h \
	src/link/aprs/router.c src/link/aprs/router.h \
	src/port/aprs_is/dialer.c src/port/aprs_is/dialer.h \
	src/port/aprs_is/port.c \
	src/port/aprs_is/protocol.c src/port/aprs_is/protocol.h \
	src/port/aprs_is/resolver.c src/port/aprs_is/resolver.h \
	src/port/aprs_is/session.c src/port/aprs_is/session.h \
	src/port/aprs_is/settings.c src/port/aprs_is/settings.h
MANUALS += man/loratnc-aprs.7
FUZZERS += tests/fuzz/aprs_is tests/fuzz/aprs_links
UNIT_TESTS += tests/unit/igate
