HTTP_FILES = \
	$(srcdir)/generator/http/openapi.json \
	$(srcdir)/generator/page/api.js \
	$(srcdir)/generator/page/app.js \
	$(srcdir)/generator/page/dom.js \
	$(srcdir)/generator/page/icon.svg \
	$(srcdir)/generator/page/index.html \
	$(srcdir)/generator/page/layers.js \
	$(srcdir)/generator/page/link.js \
	$(srcdir)/generator/page/loads.js \
	$(srcdir)/generator/page/map.js \
	$(srcdir)/generator/page/panels.js \
	$(srcdir)/generator/page/services.js \
	$(srcdir)/generator/page/style.css \
	$(srcdir)/generator/page/viewport.js \
	$(srcdir)/generator/page/what_if.js

noinst_LIBRARIES += libhttp.a
libhttp_a_SOURCES = \
	generator/http/exchange.c generator/http/exchange.h \
	generator/http/files.h \
	generator/http/guard.c generator/http/guard.h \
	generator/http/http.c generator/http/http.h \
	generator/http/link.c \
	generator/http/metrics.c \
	generator/http/model.c generator/http/model.h \
	generator/http/paths.c \
	generator/http/placement.c \
	generator/http/plans.c \
	generator/http/routes.c generator/http/routes.h \
	generator/http/task.c generator/http/task.h \
	generator/http/views.c generator/http/views.h \
	generator/http/what_if.c
nodist_libhttp_a_SOURCES = generator/http/files.c
HTTP_LIBS = libhttp.a $(PLACEMENT_LIBS) $(MHD_LIBS)

$(libhttp_a_OBJECTS): proto/mcpr.pb-c.h

generator/http/files.c: $(srcdir)/generator/http/embed.sh $(HTTP_FILES) Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
		$(SHELL) $(srcdir)/generator/http/embed.sh $(HTTP_FILES) >$@.new && mv $@.new $@

CLEANFILES += generator/http/files.c
EXTRA_DIST += generator/http/embed.sh $(HTTP_FILES)
