# The operator's tool and the control socket.
libstation_a_SOURCES += \
	src/port/control/monitor.c \
	src/port/control/ping.c \
	src/port/control/port.c \
	src/port/control/reload.c \
	src/port/control/request.c src/port/control/request.h \
	src/port/control/send.c \
	src/port/control/session.c src/port/control/session.h
loratnc_SOURCES += \
	src/cli/airtime.c \
	src/cli/capture.c src/cli/capture.h \
	src/cli/catalogue.c src/cli/catalogue.h \
	src/cli/client.c src/cli/client.h \
	src/cli/commands.h \
	src/cli/main.c \
	src/cli/members.c src/cli/members.h \
	src/cli/monitor.c \
	src/cli/options.c src/cli/options.h \
	src/cli/ping.c \
	src/cli/reload.c \
	src/cli/send.c \
	src/cli/setup/devices.c src/cli/setup/devices.h \
	src/cli/setup/draft.c src/cli/setup/draft.h \
	src/cli/setup/interview.c src/cli/setup/interview.h \
	src/cli/setup/lawful.c src/cli/setup/lawful.h \
	src/cli/setup/network_key.c src/cli/setup/network_key.h \
	src/cli/setup/ports.c src/cli/setup/ports.h \
	src/cli/setup/probe.c src/cli/setup/probe.h \
	src/cli/setup/prompt.c src/cli/setup/prompt.h \
	src/cli/setup/purpose.c src/cli/setup/purpose.h \
	src/cli/setup/rate.c src/cli/setup/rate.h \
	src/cli/setup/setup.c \
	src/cli/setup/summary.c src/cli/setup/summary.h \
	src/cli/setup/target.c src/cli/setup/target.h \
	src/cli/sheet.c src/cli/sheet.h \
	src/cli/status.c \
	src/cli/terminal.c src/cli/terminal.h
FUZZERS += tests/fuzz/control
MANUALS += man/loratnc.1 man/loratnc-control.7

if WITH_PROGRAMS
bashcompletiondir = $(datadir)/bash-completion/completions
bashcompletion_DATA = etc/completion/loratnc
endif
