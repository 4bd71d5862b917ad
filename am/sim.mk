# The model of the air and the modules, the two ways to run it, and the soak test.
simulation_sources = \
	src/sim/air.c src/sim/air.h src/sim/at.c src/sim/at.h src/sim/bench.c src/sim/bench.h \
	src/sim/dice.c src/sim/dice.h src/sim/events.c src/sim/events.h src/sim/firmware.h \
	src/sim/hab_serial.c src/sim/kiss_modem.c src/sim/module.c src/sim/module.h \
	src/sim/orders.c src/sim/orders.h src/sim/orders_air.c src/sim/orders_faults.c \
	src/sim/path.c src/sim/path.h \
	src/sim/propagation.c src/sim/propagation.h src/sim/schedule.c src/sim/schedule.h \
	src/sim/wio_e5.c src/sim/wio_e5.h src/sim/wio_e5_test_mode.c \
	src/sim/wire.c src/sim/wire.h src/sim/words.c src/sim/words.h \
	src/sim/spi/calls.h src/sim/spi/devices.c src/sim/spi/devices.h src/sim/spi/hat.c \
	src/sim/spi/hat.h src/sim/spi/header.c src/sim/spi/header.h src/sim/spi/layouts.c \
	src/sim/spi/layouts.h src/sim/spi/orders.c src/sim/spi/ring.c src/sim/spi/ring.h \
	src/sim/spi/sx126x.c src/sim/spi/sx127x.c
if WITH_PROGRAMS
noinst_LIBRARIES += libsim.a
endif
libsim_a_SOURCES = $(simulation_sources)
libsim_a_CFLAGS = $(PRODUCT_CFLAGS)
loratnc_sim_SOURCES += \
	src/sim/main.c src/sim/real_time.c src/sim/real_time.h src/sim/tty.c src/sim/tty.h
MANUALS += man/loratnc-sim.1

# Not made by libtool: it is needed even with --disable-shared, and must not bring a sanitizer's
# library into the programs that preload it.
preloaddir = $(pkglibdir)
if WITH_PROGRAMS
preload_DATA = loratnc-sim-spi.so
endif
EXTRA_DIST += src/sim/spi/preload.c
CLEANFILES += loratnc-sim-spi.so
loratnc-sim-spi.so: src/sim/spi/preload.c src/sim/spi/calls.h
	$(AM_V_CCLD)$(CC) -D_GNU_SOURCE -I$(srcdir)/src $(CPPFLAGS) $(PRODUCT_CFLAGS) $(CFLAGS) \
		$(LDFLAGS) -fno-sanitize=all -fPIC -shared -o $@ $(srcdir)/src/sim/spi/preload.c

# The scenarios' virtual clock, likewise.
if WITH_PROGRAMS
noinst_DATA = tests/shared-clock.so
endif
CLEANFILES += tests/shared-clock.so
tests/shared-clock.so: tests/scenarios/harness/shared_clock.c
	$(AM_V_CCLD)$(MKDIR_P) tests && $(CC) -D_GNU_SOURCE $(AM_CFLAGS) $(CFLAGS) $(LDFLAGS) \
		-fno-sanitize=all -fPIC -shared -o $@ $(srcdir)/tests/scenarios/harness/shared_clock.c

FUZZERS += tests/fuzz/simulator
tests_fuzz_simulator_LDADD = libsim.a $(LDADD)

# The bench on a virtual clock: see tests/virtual/virtual.h.
if WITH_PROGRAMS
check_LIBRARIES = libvirtual.a
endif
libvirtual_a_SOURCES = \
	tests/virtual/channel.c \
	tests/virtual/clock.c tests/virtual/clock.h \
	tests/virtual/hardware.c \
	tests/virtual/serial.c \
	tests/virtual/spi_bus.c \
	tests/virtual/station.c tests/virtual/station.h \
	tests/virtual/traffic.c tests/virtual/traffic.h \
	tests/virtual/transports.h \
	tests/virtual/virtual.h
VIRTUAL_LDADD = libvirtual.a libsim.a $(LDADD)
VIRTUAL_WRAPS = $(AM_LDFLAGS) -Wl,--wrap=nanosleep

UNIT_TESTS += tests/virtual/path
tests_virtual_path_LDADD = $(VIRTUAL_LDADD)
tests_virtual_path_LDFLAGS = $(VIRTUAL_WRAPS)

SOAK_FRAMES = 100000
SOAK_SEED = 1
.PHONY: soak
soak: all
	LORATNC_BUILD=$(abs_builddir) SOAK_FRAMES=$(SOAK_FRAMES) SOAK_SEED=$(SOAK_SEED) \
		/usr/bin/python3 -B -m pytest -q -s --timeout=0 $(srcdir)/tests/scenarios/test_soak.py
