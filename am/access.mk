# Channel access, and a radio's side toward its link and its subscribers.
libstation_a_SOURCES += \
	src/radio/access.c src/radio/access.h \
	src/radio/channel.c src/radio/channel.h \
	src/radio/host.c src/radio/host.h \
	src/radio/news.c src/radio/news.h \
	src/radio/parts.h
UNIT_TESTS += tests/unit/access

# The bench on a virtual clock: see tests/virtual/virtual.h.
if WITH_PROGRAMS
check_LIBRARIES = libvirtual.a
check_DATA = tests/virtual/figures$(EXEEXT)
endif
libvirtual_a_SOURCES = \
	src/sim/propagation.c \
	tests/virtual/air.c tests/virtual/air.h \
	tests/virtual/clock.c tests/virtual/clock.h \
	tests/virtual/module.c tests/virtual/module.h \
	tests/virtual/station.c \
	tests/virtual/traffic.c tests/virtual/traffic.h \
	tests/virtual/virtual.h
VIRTUAL_LDADD = libvirtual.a $(LDADD)
VIRTUAL_WRAPS = $(AM_LDFLAGS) -Wl,--wrap=modem_open,--wrap=modem_close,--wrap=modem_status \
	-Wl,--wrap=modem_listen,--wrap=modem_send,--wrap=modem_timing,--wrap=modem_carrier

EXTRA_PROGRAMS = tests/virtual/figures
CLEANFILES += $(EXTRA_PROGRAMS)
tests_virtual_figures_LDADD = $(VIRTUAL_LDADD)
tests_virtual_figures_LDFLAGS = $(VIRTUAL_WRAPS)

# Only after `all`, whose own make would otherwise build the same libraries at the same time.
.PHONY: figures
figures: all
	$(MAKE) $(AM_MAKEFLAGS) $(EXTRA_PROGRAMS)
bench: figures

UNIT_TESTS += tests/virtual/bench tests/virtual/sharing
tests_virtual_bench_LDADD = $(VIRTUAL_LDADD)
tests_virtual_bench_LDFLAGS = $(VIRTUAL_WRAPS)
tests_virtual_sharing_LDADD = $(VIRTUAL_LDADD)
tests_virtual_sharing_LDFLAGS = $(VIRTUAL_WRAPS)
