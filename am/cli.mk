# The operator's tool and the control socket.
libstation_a_SOURCES += src/port/control.c
loratnc_SOURCES += src/cli/commands.h src/cli/main.c
