# Channel access.
libstation_a_SOURCES += \
	src/radio/access.c src/radio/access.h
UNIT_TESTS += tests/unit/access
