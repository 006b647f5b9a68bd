# libFuzzer brings its own main(), and then replay.c is not taken from the archive.
check_LIBRARIES += libfuzz.a
libfuzz_a_SOURCES = tests/fuzz/fuzz.c tests/fuzz/fuzz.h tests/fuzz/replay.c
FUZZ_LIBS = libfuzz.a $(CMOCKA_LIBS)

check_PROGRAMS += \
	tests/fuzz/fuzz_bfd \
	tests/fuzz/fuzz_channel \
	tests/fuzz/fuzz_files \
	tests/fuzz/fuzz_generator_config \
	tests/fuzz/fuzz_isis \
	tests/fuzz/fuzz_lines \
	tests/fuzz/fuzz_network \
	tests/fuzz/fuzz_plan \
	tests/fuzz/fuzz_replica \
	tests/fuzz/fuzz_requests \
	tests/fuzz/fuzz_router_config \
	tests/fuzz/fuzz_text
tests_fuzz_fuzz_bfd_LDADD = $(FUZZ_LIBS) libbfd.a $(BASE_LIBS)
tests_fuzz_fuzz_channel_LDADD = $(FUZZ_LIBS) $(GENERATOR_LIBS)
tests_fuzz_fuzz_files_SOURCES = tests/fuzz/fuzz_files.c cli/path_batch.c
tests_fuzz_fuzz_files_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=tc_begin,--wrap=tc_send
tests_fuzz_fuzz_files_LDADD = $(FUZZ_LIBS) $(GENERATOR_LIBS) $(DAEMON_LIBS)
tests_fuzz_fuzz_generator_config_LDADD = $(FUZZ_LIBS) $(GENERATOR_LIBS)
tests_fuzz_fuzz_isis_LDADD = $(FUZZ_LIBS) librig.a $(ROUTING_LIBS)
tests_fuzz_fuzz_lines_SOURCES = tests/fuzz/fuzz_lines.c cli/request.c
tests_fuzz_fuzz_lines_LDADD = $(FUZZ_LIBS) $(HTTP_LIBS) $(GENERATOR_LIBS) $(DAEMON_LIBS)
tests_fuzz_fuzz_network_LDADD = $(FUZZ_LIBS) $(NETWORK_LIBS)
tests_fuzz_fuzz_plan_LDADD = $(FUZZ_LIBS) $(PLAN_LIBS)
tests_fuzz_fuzz_replica_LDADD = $(FUZZ_LIBS) $(GENERATOR_LIBS)
tests_fuzz_fuzz_requests_LDADD = $(FUZZ_LIBS) libgenerator.a libplan.a $(PLACEMENT_LIBS)
tests_fuzz_fuzz_router_config_LDADD = $(FUZZ_LIBS) $(DAEMON_LIBS)
tests_fuzz_fuzz_text_LDADD = $(FUZZ_LIBS) $(BASE_LIBS)
$(tests_fuzz_fuzz_channel_OBJECTS) $(tests_fuzz_fuzz_files_OBJECTS) \
	$(tests_fuzz_fuzz_lines_OBJECTS) $(tests_fuzz_fuzz_replica_OBJECTS): proto/mcpr.pb-c.h
