# The Wio-E5 driver.
libstation_a_SOURCES += \
	src/driver/wio_e5/abilities.c src/driver/wio_e5/abilities.h \
	src/driver/wio_e5/chat.c src/driver/wio_e5/chat.h \
	src/driver/wio_e5/commands.c src/driver/wio_e5/commands.h \
	src/driver/wio_e5/driver.c \
	src/driver/wio_e5/greeting.c src/driver/wio_e5/greeting.h \
	src/driver/wio_e5/probe.c src/driver/wio_e5/probe.h \
	src/driver/wio_e5/reply.c src/driver/wio_e5/reply.h \
	src/driver/wio_e5/setup.c src/driver/wio_e5/setup.h \
	src/driver/wio_e5/tuner.c src/driver/wio_e5/tuner.h
simulation_sources += src/sim/wio_e5_quirks.c src/sim/wio_e5_quirks.h
UNIT_TESTS += tests/unit/wio_e5_reply
FUZZERS += tests/fuzz/at_replies
