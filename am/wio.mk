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

# loratnc selftest.
loratnc_SOURCES += \
	src/cli/selftest/checks.c src/cli/selftest/checks.h \
	src/cli/selftest/device.c src/cli/selftest/device.h \
	src/cli/selftest/module.c src/cli/selftest/module.h \
	src/cli/selftest/operand.c src/cli/selftest/operand.h \
	src/cli/selftest/pair.c src/cli/selftest/pair.h \
	src/cli/selftest/pattern.c src/cli/selftest/pattern.h \
	src/cli/selftest/results.c src/cli/selftest/results.h \
	src/cli/selftest/selftest.c \
	src/cli/selftest/suite.h \
	src/cli/selftest/suites.c \
	src/cli/selftest/transcript.c src/cli/selftest/transcript.h \
	src/cli/selftest/wait.c src/cli/selftest/wait.h \
	src/cli/selftest/wio_checks.c src/cli/selftest/wio_checks.h \
	src/cli/selftest/wio_line.c src/cli/selftest/wio_line.h \
	src/cli/selftest/wio_suite.c

# The driver on the virtual clock, with a serial line that the test plays.
UNIT_TESTS += tests/unit/wio_e5_chaos tests/unit/wio_e5_replay
played_line_sources = tests/unit/wio_e5_line.c tests/unit/wio_e5_line.h
tests_unit_wio_e5_chaos_SOURCES = tests/unit/wio_e5_chaos.c $(played_line_sources)
tests_unit_wio_e5_chaos_LDADD = $(VIRTUAL_LDADD)
tests_unit_wio_e5_replay_SOURCES = tests/unit/wio_e5_replay.c $(played_line_sources)
tests_unit_wio_e5_replay_LDADD = $(VIRTUAL_LDADD)
