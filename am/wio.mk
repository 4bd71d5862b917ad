# The Wio-E5 driver.
libstation_a_SOURCES += \
	src/driver/wio_e5/driver.c \
	src/driver/wio_e5/greeting.c \
	src/driver/wio_e5/machine.h \
	src/driver/wio_e5/probe.c \
	src/driver/wio_e5/reply.c src/driver/wio_e5/reply.h \
	src/driver/wio_e5/working.c
UNIT_TESTS += tests/unit/wio_e5_reply
FUZZERS += tests/fuzz/at_replies
