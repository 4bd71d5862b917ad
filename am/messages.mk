# The store, and messages for people.
libstation_a_SOURCES += \
	src/base/database.c src/base/database.h \
	src/base/sql.c src/base/sql.h
UNIT_TESTS += tests/unit/database
