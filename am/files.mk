# Files between arq stations: loratnc send-file, and the files port.
libstation_a_SOURCES += \
	src/files/files.c src/files/files.h \
	src/files/folder.c src/files/folder.h \
	src/files/incoming.c src/files/incoming.h \
	src/files/name.c src/files/name.h \
	src/files/outgoing.c src/files/outgoing.h \
	src/files/wire.c src/files/wire.h \
	src/port/control/send_file.c \
	src/port/files.c \
	src/port/web/downloads.c src/port/web/uploads.c
loratnc_SOURCES += src/cli/send_file.c
MANUALS += man/loratnc-files.7
FUZZERS += tests/fuzz/files

UNIT_TESTS += tests/virtual/files
tests_virtual_files_SOURCES = tests/virtual/files.c tests/virtual/file_net.c tests/virtual/file_net.h
tests_virtual_files_LDADD = $(VIRTUAL_LDADD)
tests_virtual_files_LDFLAGS = $(VIRTUAL_WRAPS)

EXTRA_PROGRAMS += tests/virtual/file_figures
tests_virtual_file_figures_SOURCES = tests/virtual/file_figures.c tests/virtual/file_net.c
tests_virtual_file_figures_LDADD = $(VIRTUAL_LDADD)
tests_virtual_file_figures_LDFLAGS = $(VIRTUAL_WRAPS)
