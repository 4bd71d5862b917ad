# The store, and messages for people.
libstation_a_SOURCES += \
	src/base/database.c src/base/database.h \
	src/base/moment.c src/base/moment.h \
	src/base/sql.c src/base/sql.h \
	src/link/aprs/messages.c src/link/aprs/messages.h \
	src/link/arq/messages.c src/link/arq/messages.h \
	src/link/loramador/messages.c src/link/loramador/messages.h \
	src/link/messages.c src/link/messages.h \
	src/messages/archive.c src/messages/archive.h \
	src/messages/message.c src/messages/message.h \
	src/messages/messages.c src/messages/messages.h \
	src/messages/office.h \
	src/messages/outbox.c src/messages/outbox.h \
	src/messages/requests.c \
	src/port/console/missed.c src/port/console/missed.h \
	src/port/control/messages.c \
	src/port/web/messages.c
loratnc_SOURCES += \
	src/cli/messages/chat.c \
	src/cli/messages/entry.c src/cli/messages/entry.h \
	src/cli/messages/inbox.c \
	src/cli/messages/message.c \
	src/cli/messages/office.c src/cli/messages/office.h
UNIT_TESTS += tests/unit/database
UNIT_TESTS += tests/virtual/messages
tests_virtual_messages_LDADD = $(VIRTUAL_LDADD)
tests_virtual_messages_LDFLAGS = $(VIRTUAL_WRAPS)
FUZZERS += tests/fuzz/messages
MANUALS += man/loratnc-messages.7
