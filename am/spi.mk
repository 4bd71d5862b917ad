# Radios on the SPI bus.
libstation_a_SOURCES += \
	src/driver/spi/bus.c src/driver/spi/bus.h src/driver/spi/chip.h \
	src/driver/spi/energy.c src/driver/spi/energy.h src/driver/spi/gpio.c src/driver/spi/gpio.h \
	src/driver/spi/keys.c src/driver/spi/keys.h src/driver/spi/machine.c src/driver/spi/machine.h \
	src/driver/spi/sx126x.c src/driver/spi/sx127x.c \
	src/driver/spi/wiring.c src/driver/spi/wiring.h
MANUALS += man/loratnc-spi.7
UNIT_TESTS += tests/unit/spi_energy
UNIT_TESTS += tests/virtual/receivers
tests_virtual_receivers_LDADD = $(VIRTUAL_LDADD)
tests_virtual_receivers_LDFLAGS = $(VIRTUAL_WRAPS)
