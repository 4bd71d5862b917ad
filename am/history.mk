# The history port, and what shows it.
libstation_a_SOURCES += src/port/history/history.h src/port/history/port.c \
	src/port/history/tables.c src/port/history/tables.h \
	src/port/history/views.c src/port/history/views.h src/port/control/history.c \
	src/port/web/basemap.c src/port/web/basemap.h src/port/web/history.c
loratnc_SOURCES += src/cli/export.c src/cli/export.h src/cli/history.c \
	src/cli/packet_line.c src/cli/packet_line.h src/cli/when.c src/cli/when.h
MANUALS += man/loratnc-history.7
