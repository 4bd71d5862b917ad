# Running as a system service.
libstation_a_SOURCES += src/base/bus.h src/base/bus.c
libstation_a_SOURCES += src/base/fdstore.h src/base/fdstore.c src/base/systemd.c src/base/systemd.h src/daemon/supervisor.h \
	src/daemon/supervisor.c src/port/announce.h src/port/announce.c
MANUALS += man/loratnc-service.7
EXTRA_DIST += debian systemd
CLEANFILES += loratnc.service

# systemd and udev read these under both /usr and /usr/local.
systemdsystemunitdir = $(prefix)/lib/systemd/system
sysusersdir = $(prefix)/lib/sysusers.d
udevrulesdir = $(prefix)/lib/udev/rules.d
examplesdir = $(docdir)/examples

loratnc.service: systemd/loratnc.service.in Makefile
	$(AM_V_GEN)sed 's|@bindir[@]|$(bindir)|' $(srcdir)/systemd/loratnc.service.in >$@

if WITH_PROGRAMS
systemdsystemunit_DATA = loratnc.service loratnc-interfaces.service systemd/loratnc-kissattach@.service
pkgdata_DATA = systemd/settings.conf
udevrules_DATA = systemd/70-loratnc.rules

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(sysusersdir)' '$(DESTDIR)$(examplesdir)'
	$(INSTALL_DATA) $(srcdir)/systemd/loratnc.sysusers '$(DESTDIR)$(sysusersdir)/loratnc.conf'
	find $(srcdir)/etc \( -name '*.conf' -o -name axports \) \
	    -exec $(INSTALL_DATA) {} '$(DESTDIR)$(examplesdir)' \;

uninstall-local:
	rm -rf '$(DESTDIR)$(sysusersdir)/loratnc.conf' '$(DESTDIR)$(examplesdir)'
endif

# Tests in a qemu guest: the package under systemd, the kernel's AX.25, SPI and GPIO, and Avahi.
# They take minutes each, so "make check" leaves them out.
.PHONY: check-guest check-systemd check-ax25 check-announce check-spi
check-guest:
	$(srcdir)/tests/guest/run
check-systemd check-ax25 check-announce check-spi:
	$(srcdir)/tests/guest/run $(@:check-%=test_%.py)
