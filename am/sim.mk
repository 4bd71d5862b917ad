# The simulator, and the soak test that runs on it.
simulation_sources = \
	src/sim/air.c src/sim/air.h src/sim/at.c src/sim/at.h src/sim/bench.c src/sim/bench.h \
	src/sim/dice.c src/sim/dice.h src/sim/events.c src/sim/events.h src/sim/firmware.h \
	src/sim/hab_serial.c src/sim/kiss_modem.c src/sim/module.c src/sim/module.h \
	src/sim/orders.c src/sim/orders.h src/sim/orders_air.c src/sim/orders_faults.c \
	src/sim/propagation.c src/sim/propagation.h src/sim/schedule.c src/sim/schedule.h \
	src/sim/tty.c src/sim/tty.h src/sim/wio_e5.c src/sim/wio_e5.h src/sim/wio_e5_test_mode.c \
	src/sim/wire.c src/sim/wire.h src/sim/words.c src/sim/words.h \
	src/sim/spi/calls.h src/sim/spi/devices.c src/sim/spi/devices.h src/sim/spi/hat.c \
	src/sim/spi/hat.h src/sim/spi/header.c src/sim/spi/header.h src/sim/spi/layouts.c \
	src/sim/spi/layouts.h src/sim/spi/orders.c src/sim/spi/ring.c src/sim/spi/ring.h \
	src/sim/spi/sx126x.c src/sim/spi/sx127x.c
loratnc_sim_SOURCES += src/sim/main.c $(simulation_sources)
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

FUZZERS += tests/fuzz/simulator
tests_fuzz_simulator_SOURCES = tests/fuzz/simulator.c $(simulation_sources)

SOAK_FRAMES = 100000
SOAK_SEED = 1
.PHONY: soak
soak: all
	LORATNC_BUILD=$(abs_builddir) SOAK_FRAMES=$(SOAK_FRAMES) SOAK_SEED=$(SOAK_SEED) \
		/usr/bin/python3 -B -m pytest -q -s --timeout=0 $(srcdir)/tests/scenarios/test_soak.py
