# Channel access.
libstation_a_SOURCES += \
	src/radio/access.c src/radio/access.h
UNIT_TESTS += tests/unit/access

# The bench on a virtual clock: see tests/virtual/virtual.h.
if WITH_PROGRAMS
check_LIBRARIES = libvirtual.a
endif
libvirtual_a_SOURCES = \
	src/sim/propagation.c \
	tests/virtual/air.c tests/virtual/air.h \
	tests/virtual/clock.c tests/virtual/clock.h \
	tests/virtual/module.c tests/virtual/module.h \
	tests/virtual/station.c \
	tests/virtual/virtual.h
VIRTUAL_LDADD = libvirtual.a $(LDADD)
VIRTUAL_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=modem_open,--wrap=modem_close,--wrap=modem_status \
	-Wl,--wrap=modem_listen,--wrap=modem_send,--wrap=modem_timing,--wrap=modem_carrier

UNIT_TESTS += tests/virtual/bench
tests_virtual_bench_LDADD = $(VIRTUAL_LDADD)
tests_virtual_bench_LDFLAGS = $(VIRTUAL_LDFLAGS)
