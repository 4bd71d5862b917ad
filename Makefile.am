# One flat build. Each file in am/ adds one feature's sources, tests and pages to the lists below.
ACLOCAL_AMFLAGS = -I m4
ARFLAGS = cr
AR_FLAGS = cr

AM_CPPFLAGS = -D_GNU_SOURCE -include config.h -I$(srcdir)/include -I$(srcdir)/src -I$(builddir)/src \
	$(NETTLE_CFLAGS) $(SERIALPORT_CFLAGS) $(LIBCONFIG_CFLAGS) $(JANSSON_CFLAGS) $(SYSTEMD_CFLAGS) \
	$(CARES_CFLAGS) $(GPS_CFLAGS) $(MICROHTTPD_CFLAGS) $(SQLITE_CFLAGS) $(ZLIB_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 $(WARNING_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed
PRODUCT_CFLAGS = $(AM_CFLAGS) $(STRICT_CFLAGS)

# libloratnc: the codecs. The programs link their own copy, so they run from any prefix.
lib_LTLIBRARIES = libloratnc.la
libloratnc_la_SOURCES =
libloratnc_la_LIBADD = libcodec.la
libloratnc_la_LDFLAGS = $(AM_LDFLAGS) -version-info 1:0:1 -export-symbols-regex '^ltnc_'
noinst_LTLIBRARIES = libcodec.la
libcodec_la_SOURCES =
libcodec_la_CFLAGS = $(PRODUCT_CFLAGS)
libcodec_la_LIBADD = $(NETTLE_LIBS) -lfec -lm
pkginclude_HEADERS =
pkgconfig_DATA = loratnc.pc

# libstation.a: everything between the codecs and main().
libstation_a_SOURCES =
libstation_a_CFLAGS = $(PRODUCT_CFLAGS)
loratncd_SOURCES = src/daemon/main.c
loratncd_CFLAGS = $(PRODUCT_CFLAGS)
loratnc_SOURCES =
loratnc_CFLAGS = $(PRODUCT_CFLAGS)
loratnc_sim_SOURCES =
loratnc_sim_CFLAGS = $(PRODUCT_CFLAGS)
loratncd_LDADD = libstation.a libcodec.la $(STATION_LIBS)
loratnc_LDADD = libstation.a libcodec.la $(STATION_LIBS)
loratnc_sim_LDADD = libsim.a libstation.a libcodec.la $(STATION_LIBS)

MANUALS =
CODEC_TESTS =
UNIT_TESTS =
FUZZERS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = README.md LICENSE .clang-format .clang-tidy .ci docs etc scripts tests
dist_noinst_HEADERS =

check_PROGRAMS =
TESTS = $(check_PROGRAMS)
LDADD = $(STATION_ARCHIVE) libcodec.la $(STATION_LIBS) $(CMOCKA_LIBS)
if WITH_CMOCKA
check_PROGRAMS += $(CODEC_TESTS)
endif

if WITH_PROGRAMS
noinst_LIBRARIES = libstation.a
STATION_ARCHIVE = libstation.a
STATION_LIBS = -lev $(SERIALPORT_LIBS) $(LIBCONFIG_LIBS) $(JANSSON_LIBS) $(CARES_LIBS) $(ZLIB_LIBS)
bin_PROGRAMS = loratncd loratnc loratnc-sim
dist_man_MANS = $(MANUALS)
if WITH_CMOCKA
check_PROGRAMS += $(UNIT_TESTS)
endif
if WITH_FUZZERS
noinst_PROGRAMS = $(FUZZERS)
$(FUZZERS): LDFLAGS += -fsanitize=fuzzer
endif
endif

include am/core.mk
include am/sim.mk
include am/access.mk
include am/agwpe.mk
include am/aprs.mk
include am/arq.mk
include am/beacon.mk
include am/bench.mk
include am/cli.mk
include am/config.mk
include am/driver.mk
include am/history.mk
include am/files.mk
include am/igate.mk
include am/ip.mk
include am/loramador.mk
include am/messages.mk
include am/modems.mk
include am/service.mk
include am/spi.mk
include am/web.mk
include am/wio.mk

# Whole folders are distributed, so sweep out what a build or a test run left in them.
dist-hook:
	find $(distdir) -type d \( -name .deps -o -name .libs -o -name __pycache__ \) -prune -exec rm -rf {} +
	find $(distdir) \( -name '*.o' -o -name '*.log' -o -name '*.trs' -o -name .dirstamp \) -delete
	cd $(distdir) && rm -f $(CODEC_TESTS) $(UNIT_TESTS) $(FUZZERS)
