# Channel access, and a radio's side toward its link and its subscribers.
libstation_a_SOURCES += \
	src/radio/access.c src/radio/access.h \
	src/link/contention.h \
	src/radio/guess.c src/radio/guess.h \
	src/radio/nav.c src/radio/nav.h \
	src/radio/host.c src/radio/host.h \
	src/radio/news.c src/radio/news.h \
	src/radio/parts.h
UNIT_TESTS += tests/unit/access

# Patterns of traffic on the virtual clock, for the benchmark.
if WITH_PROGRAMS
check_DATA = tests/virtual/figures$(EXEEXT)
endif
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
