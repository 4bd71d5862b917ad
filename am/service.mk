# Running as a system service.
libstation_a_SOURCES += src/base/fdstore.h src/base/fdstore.c src/daemon/supervisor.h src/daemon/supervisor.c src/port/announce.h src/port/announce.c
