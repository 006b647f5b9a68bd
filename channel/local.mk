noinst_LIBRARIES += libchannel.a
libchannel_a_SOURCES = \
	channel/bands.c channel/bands.h \
	channel/client.c channel/client.h \
	channel/control.c channel/control.h \
	channel/dialer.c channel/dialer.h \
	channel/endpoint.c channel/endpoint.h \
	channel/listener.c channel/listener.h \
	channel/reports.c channel/reports.h \
	channel/responder.c channel/responder.h \
	channel/rotation.c channel/rotation.h \
	channel/services.c channel/services.h \
	channel/signals.c channel/signals.h \
	channel/stream.c channel/stream.h \
	channel/printable.c channel/printable.h \
	channel/supervisor.c channel/supervisor.h \
	channel/tls.c channel/tls.h \
	channel/token.c channel/token.h \
	channel/wire.c channel/wire.h
$(libchannel_a_OBJECTS): proto/mcpr.pb-c.h

# To be followed by $(PLAN_LIBS).
CHANNEL_LIBS = libchannel.a libframe.a $(PROTOBUF_C_LIBS) $(OPENSSL_LIBS) $(EV_LIBS) $(SYSTEMD_LIBS)

mcpr-cert: scripts/mcpr-cert Makefile
	$(AM_V_GEN)sed 's|^VERSION=.*|VERSION=$(PACKAGE_VERSION)|' \
	$(srcdir)/scripts/mcpr-cert >$@.new && chmod +x $@.new && mv $@.new $@

bin_SCRIPTS += mcpr-cert
CLEANFILES += mcpr-cert
EXTRA_DIST += scripts/mcpr-cert

check_PROGRAMS += tests/channel/test_wire
tests_channel_test_wire_LDADD = $(CHANNEL_LIBS) $(PLAN_LIBS) $(CMOCKA_LIBS)
$(tests_channel_test_wire_OBJECTS): proto/mcpr.pb-c.h
