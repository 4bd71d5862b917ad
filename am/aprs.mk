# The APRS codecs, and loratnc encode and decode.
loratnc_SOURCES += src/cli/air_format.h src/cli/transcode.c
