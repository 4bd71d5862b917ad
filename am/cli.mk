# The operator's tool and the control socket.
libstation_a_SOURCES += \
	src/port/control/monitor.c \
	src/port/control/port.c \
	src/port/control/request.c src/port/control/request.h \
	src/port/control/send.c \
	src/port/control/session.c src/port/control/session.h
loratnc_SOURCES += \
	src/cli/capture.c src/cli/capture.h \
	src/cli/client.c src/cli/client.h \
	src/cli/commands.h \
	src/cli/main.c \
	src/cli/members.c src/cli/members.h \
	src/cli/monitor.c \
	src/cli/options.c src/cli/options.h \
	src/cli/send.c \
	src/cli/sheet.c src/cli/sheet.h \
	src/cli/status.c \
	src/cli/terminal.c src/cli/terminal.h
