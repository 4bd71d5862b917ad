# The ip port, and the header compression that the arq link applies to its datagrams.
libstation_a_SOURCES += src/link/ip/datagram.c src/link/ip/datagram.h \
	src/link/ip/headers.c src/link/ip/headers.h
UNIT_TESTS += tests/unit/ip_headers

# One case of the TCP benchmarks by hand. CASE=--help lists them.
.PHONY: bench-tcp
bench-tcp: $(bin_PROGRAMS)
	LORATNC_BUILD='$(abs_builddir)' PYTHONPATH='$(abs_srcdir):$(abs_srcdir)/tests/scenarios' \
		$${PYTHON:-/usr/bin/python3} -B -m bench.cases $(CASE)
