# Beacons and the gpsd tracker.
libstation_a_SOURCES += src/port/beacon/port.c
