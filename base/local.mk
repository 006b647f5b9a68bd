noinst_LIBRARIES += libbase.a
libbase_a_SOURCES = \
	base/alloc.c base/alloc.h \
	base/array.h \
	base/clock.h \
	base/cpu.c base/cpu.h \
	base/csv.c base/csv.h \
	base/error.c base/error.h \
	base/file.c base/file.h \
	base/flags.c base/flags.h \
	base/hash.c base/hash.h \
	base/json.c base/json.h \
	base/log.c base/log.h \
	base/metrics.c base/metrics.h \
	base/names.c base/names.h \
	base/number.c base/number.h \
	base/prefix.c base/prefix.h \
	base/prefix_set.c base/prefix_set.h \
	base/random.h \
	base/refcount.h \
	base/settings.c base/settings.h \
	base/table.c base/table.h \
	base/text.c base/text.h
BASE_LIBS = libbase.a $(JANSSON_LIBS) -lm

EXTRA_DIST += tests/unit.h

check_PROGRAMS += tests/base/test_metrics
tests_base_test_metrics_LDADD = $(BASE_LIBS) $(CMOCKA_LIBS)
