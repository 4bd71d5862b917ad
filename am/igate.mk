# The APRS links, the i-gate and APRS-IS.
libstation_a_SOURCES += src/link/aprs.h src/link/aprs/aprs438.c src/link/aprs/lora_aprs.c src/port/aprs_is/port.c
