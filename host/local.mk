bin_PROGRAMS += mcpr-host
mcpr_host_SOURCES = \
	host/connection.c host/connection_json.c host/joins.c host/connection.h \
	host/kernel.c host/kernel_diag.c host/kernel_probe.c host/kernel.h \
	host/main.c \
	host/manager.c host/manager.h \
	host/policy.c host/policy.h \
	host/ports.c host/ports.h \
	host/setup.c host/setup.h \
	host/trace.c host/trace.h
mcpr_host_LDADD = $(CHANNEL_LIBS) $(PLAN_LIBS) $(NL_GENL_LIBS)

check_PROGRAMS += tests/host/test_events
tests_host_test_events_LDADD = \
	$(filter-out host/main.o,$(mcpr_host_OBJECTS)) $(mcpr_host_LDADD) $(CMOCKA_LIBS)
tests_host_test_events_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=kernel_event_fd,--wrap=kernel_read_events,--wrap=kernel_list_subflows
tests_host_test_events_DEPENDENCIES = mcpr-host

check_PROGRAMS += tests/host/test_policy
tests_host_test_policy_CPPFLAGS = $(AM_CPPFLAGS) -DTRACES='"$(abs_srcdir)/tests/host/traces"'
tests_host_test_policy_LDADD = host/policy.o $(CHANNEL_LIBS) $(PLAN_LIBS) $(CMOCKA_LIBS)
