bin_PROGRAMS += mcpr-host
mcpr_host_SOURCES = \
	host/connection.c host/connection_json.c host/connection_level.c host/connection_rest.c \
	host/connection_settle.c host/connection.h \
	host/kernel.c host/kernel_diag.c host/kernel.h \
	host/main.c \
	host/manager.c host/manager.h \
	host/queue.c host/queue.h \
	host/setup.c host/setup.h \
	host/stall.c host/stall.h \
	host/straggler.c host/straggler.h
mcpr_host_LDADD = $(CHANNEL_LIBS) $(PLAN_LIBS) $(NL_GENL_LIBS)

check_PROGRAMS += tests/host/test_straggler
tests_host_test_straggler_SOURCES = tests/host/test_straggler.c host/straggler.c
tests_host_test_straggler_LDADD = $(CMOCKA_LIBS)

check_PROGRAMS += tests/host/test_events
tests_host_test_events_LDADD = \
	$(filter-out host/main.o,$(mcpr_host_OBJECTS)) $(mcpr_host_LDADD) $(CMOCKA_LIBS)
tests_host_test_events_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=kernel_event_fd,--wrap=kernel_read_events,--wrap=kernel_list_subflows
tests_host_test_events_DEPENDENCIES = mcpr-host

check_PROGRAMS += tests/host/test_stall
tests_host_test_stall_SOURCES = tests/host/test_stall.c host/stall.c
tests_host_test_stall_LDADD = $(CMOCKA_LIBS)

check_PROGRAMS += tests/host/test_queue
tests_host_test_queue_SOURCES = tests/host/test_queue.c host/queue.c
tests_host_test_queue_LDADD = $(CMOCKA_LIBS)
