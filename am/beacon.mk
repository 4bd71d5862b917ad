# Beacons and the gpsd tracker.
libstation_a_SOURCES += src/port/beacon/compose.c src/port/beacon/compose.h \
	src/port/beacon/file.c src/port/beacon/file.h \
	src/port/beacon/fix.c src/port/beacon/fix.h src/port/beacon/gpsd.c src/port/beacon/gpsd.h \
	src/port/beacon/port.c src/port/beacon/schedule.c src/port/beacon/schedule.h \
	src/port/beacon/settings.c src/port/beacon/settings.h
MANUALS += man/loratnc-beacon.7
UNIT_TESTS += tests/unit/beacon
FUZZERS += tests/fuzz/gpsd_report
