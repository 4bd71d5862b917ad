# What all drivers share.
libstation_a_SOURCES += \
	src/driver/baud_search.c src/driver/baud_search.h \
	src/driver/driver.h \
	src/driver/drivers.c \
	src/driver/modem.c src/driver/modem.h \
	src/driver/serial_transport.c src/driver/serial_transport.h \
	src/driver/trace.c src/driver/trace.h \
	src/driver/transport.h
