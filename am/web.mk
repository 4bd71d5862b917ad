# The station page and metrics.
libstation_a_SOURCES += src/port/web/port.c
