# The station page and metrics.
libstation_a_SOURCES += src/port/web/assets.h src/port/web/feed.c src/port/web/feed.h \
	src/port/web/host.c src/port/web/host.h src/port/web/http.c src/port/web/http.h \
	src/port/web/metrics.c src/port/web/metrics.h src/port/web/port.c src/port/web/reply.c \
	src/port/web/station.c src/port/web/web.h
MANUALS += man/loratnc-web.7

# The login.
libstation_a_SOURCES += src/base/password.c src/base/password.h src/port/web/login.c \
	src/port/web/login.h src/port/web/sessions.c src/port/web/sessions.h
loratnc_SOURCES += src/cli/password.c src/cli/password.h

# The settings form.
libstation_a_SOURCES += src/port/web/form.c src/port/web/form.h src/port/web/settings.c

WEB_PAGE = $(srcdir)/src/port/web/page
WEB_ASSETS = $(WEB_PAGE)/index.html $(WEB_PAGE)/style.css $(WEB_PAGE)/icon.svg \
	$(WEB_PAGE)/app.js $(WEB_PAGE)/around.js $(WEB_PAGE)/dom.js $(WEB_PAGE)/format.js \
	$(WEB_PAGE)/heard.js $(WEB_PAGE)/links.js $(WEB_PAGE)/packets.js $(WEB_PAGE)/ports.js \
	$(WEB_PAGE)/radios.js $(WEB_PAGE)/rates.js $(WEB_PAGE)/signal.js $(WEB_PAGE)/stations.js \
	$(WEB_PAGE)/warnings.js
WEB_ASSETS += $(WEB_PAGE)/api.js $(WEB_PAGE)/login.js $(WEB_PAGE)/screens.js \
	$(WEB_PAGE)/screens.css $(WEB_PAGE)/settings.js $(WEB_PAGE)/settings.css
WEB_ASSETS += $(WEB_PAGE)/basemap.js $(WEB_PAGE)/coverage.js $(WEB_PAGE)/history.css \
	$(WEB_PAGE)/history.js $(WEB_PAGE)/kinds.js $(WEB_PAGE)/map.js $(WEB_PAGE)/past.js \
	$(WEB_PAGE)/search.js $(WEB_PAGE)/timeplot.js
WEB_ASSETS += $(WEB_PAGE)/composer.js $(WEB_PAGE)/files.js $(WEB_PAGE)/conversation.js $(WEB_PAGE)/messages.js \
	$(WEB_PAGE)/messages.css
EXTRA_DIST += src/port/web/embed.sh src/port/web/page
nodist_libstation_a_SOURCES = web_assets.c
CLEANFILES += web_assets.c
web_assets.c: $(srcdir)/src/port/web/embed.sh $(WEB_ASSETS)
	$(AM_V_GEN)$(SHELL) $(srcdir)/src/port/web/embed.sh $(WEB_ASSETS) >$@.new && mv $@.new $@

UNIT_TESTS += tests/unit/web
FUZZERS += tests/fuzz/web_request
