# The benchmark. `make bench BENCH="idle aloha"` runs some sections; BENCH=--help lists them.
# Not the folder itself: make would take its name for the target below.
EXTRA_DIST += $(srcdir)/bench/*.py

.PHONY: bench
bench: all
	LORATNC_BUILD='$(abs_builddir)' PYTHONPATH='$(abs_srcdir):$(abs_srcdir)/tests/scenarios' \
		$${PYTHON:-/usr/bin/python3} -B -m bench $(BENCH)

# For bench/rules.py: two programs of tests/virtual, with VARIANT/variant.c in place of the
# daemon's file of which that is a changed copy.
VARIANT_LINK = $(LIBTOOL) --silent --tag=CC --mode=link $(CCLD) $(CFLAGS) $(VIRTUAL_WRAPS) \
	$(LDFLAGS) -static '$(VARIANT)/variant.o'
.PHONY: variant
variant:
	$(COMPILE) -w -c -o '$(VARIANT)/variant.o' '$(VARIANT)/variant.c'
	$(VARIANT_LINK) -o '$(VARIANT)/figures' $(tests_virtual_figures_OBJECTS) $(VIRTUAL_LDADD) $(LIBS)
	$(VARIANT_LINK) -o '$(VARIANT)/arq_figures' $(tests_virtual_arq_figures_OBJECTS) \
		$(VIRTUAL_LDADD) $(LIBS)
