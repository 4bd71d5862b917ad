# The LoRa KISS modem and the balloon modem, on both sides of the daemon.
libstation_a_SOURCES += src/driver/kiss_modem.c src/driver/hab_serial.c src/port/hab.c src/port/loramodem.h src/port/loramodem.c
