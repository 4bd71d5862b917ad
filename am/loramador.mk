# The LoRaMaDoR codec, node and console.
libstation_a_SOURCES += src/link/loramador/link.c src/port/console/port.c
loratnc_SOURCES += src/cli/format_loramador.c
