# The ip port, and the header compression that the arq link applies to its datagrams.
libstation_a_SOURCES += src/link/ip/datagram.c src/link/ip/datagram.h \
	src/link/ip/headers.c src/link/ip/headers.h
UNIT_TESTS += tests/unit/ip_headers
