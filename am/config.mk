# Reading the configuration, and running what it asks for.
libstation_a_SOURCES += \
	src/config/callsign.c src/config/callsign.h \
	src/config/characters.c src/config/characters.h \
	src/config/edit.c src/config/edit.h \
	src/config/encoding.c src/config/encoding.h \
	src/config/keys.c src/config/keys.h \
	src/config/paths.c src/config/paths.h \
	src/config/plain.c src/config/plain.h \
	src/config/setting.c \
	src/config/source.c src/config/source.h \
	src/config/spelling.c src/config/spelling.h \
	src/config/station.c src/config/station.h \
	src/config/tidy.c src/config/tidy.h \
	src/daemon/configuration.c src/daemon/configuration.h \
	src/daemon/running.c src/daemon/running.h \
	src/radio/advice.c src/radio/advice.h \
	src/radio/bands.c src/radio/bands.h
loratnc_SOURCES += src/cli/setup/hardware.c src/cli/setup/hardware.h
MANUALS += man/loratnc.conf.5
UNIT_TESTS += tests/unit/configuration tests/unit/edit
FUZZERS += tests/fuzz/configuration
