# The ip port, and the header compression that the arq link applies to its datagrams.
loratnc_SOURCES += src/cli/setup/babel.c src/cli/setup/babel.h
libstation_a_SOURCES += src/link/ip/datagram.c src/link/ip/datagram.h \
	src/link/ip/headers.c src/link/ip/headers.h src/base/hash.h \
	src/port/ip/weeding.c src/port/ip/weeding.h src/port/ip/chatter.c src/port/ip/chatter.h \
	src/port/ip/interface.c src/port/ip/interface.h src/port/ip/netlink.c src/port/ip/netlink.h \
	src/port/ip/port.c src/port/ip/prefix.c src/port/ip/prefix.h \
	src/port/ip/segment.c src/port/ip/segment.h src/port/ip/settings.c src/port/ip/settings.h
MANUALS += man/loratnc-ip.7
UNIT_TESTS += tests/unit/ip_headers tests/unit/ip_port
FUZZERS += tests/fuzz/ip
CLEANFILES += loratnc-interfaces.service

loratnc-interfaces.service: systemd/loratnc-interfaces.service.in Makefile
	$(AM_V_GEN)sed 's|@bindir[@]|$(bindir)|' $(srcdir)/systemd/$@.in >$@

# One case of the TCP benchmarks by hand. CASE=--help lists them.
.PHONY: bench-tcp
bench-tcp: all
	LORATNC_BUILD='$(abs_builddir)' PYTHONPATH='$(abs_srcdir):$(abs_srcdir)/tests/scenarios' \
		$${PYTHON:-/usr/bin/python3} -B -m bench.cases $(CASE)
