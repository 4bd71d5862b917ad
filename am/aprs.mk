# The APRS codecs, and loratnc encode and decode.
loratnc_SOURCES += src/cli/air_format.h src/cli/transcode.c
pkginclude_HEADERS += include/loratnc/aprs.h include/loratnc/aprs438.h include/loratnc/lora_aprs.h include/loratnc/tnc2.h
