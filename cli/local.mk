# Two programs named mcpr. The complete one runs from the build folder and is installed in libexec.
# The one for bindir links none of the planner's libraries; see cli/command.h.
bin_PROGRAMS += cli/mcpr
cli_mcpr_SOURCES = \
	cli/main.c \
	cli/command.c cli/command.h \
	cli/router.c \
	cli/doctor.c \
	cli/import.c \
	cli/import/convert.c cli/import/convert.h \
	cli/import/frr.c cli/import/frr.h \
	cli/import/interfaces.c \
	cli/import/redistribution.c \
	cli/trace.c
cli_mcpr_LDADD = $(ISIS_LIBS) $(DOCTOR_LIBS) $(CHANNEL_LIBS) $(PLAN_LIBS)

BUILT_SOURCES += cli/folders.h
CLEANFILES += cli/folders.h
$(cli_mcpr_OBJECTS): cli/folders.h
cli/folders.h: Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && printf '#define %s "%s"\n' BINDIR '$(bindir)' PLANNER_FROM_BINDIR \
		"$$(realpath -ms --relative-to='$(bindir)' '$(pkglibexecdir)/mcpr')" >$@.new && \
	if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

pkglibexec_PROGRAMS = mcpr
mcpr_SOURCES = $(cli_mcpr_SOURCES) \
	cli/api.c cli/api.h \
	cli/diff_report.c cli/diff_report.h \
	cli/generator.c \
	cli/request.c cli/request.h \
	cli/service.c \
	cli/convert.c \
	cli/eval.c \
	cli/eval_report.c cli/eval_report.h \
	cli/method_options.c cli/method_options.h \
	cli/plan.c \
	cli/plan_report.c cli/plan_report.h \
	cli/progress.c cli/progress.h \
	cli/speedup.c \
	cli/path.c \
	cli/path_batch.c cli/path_batch.h \
	cli/path_report.c cli/path_report.h \
	cli/placement.c \
	cli/placement_report.c cli/placement_report.h
mcpr_LDADD = $(ISIS_LIBS) $(CURL_LIBS) $(DOCTOR_LIBS) $(CHANNEL_LIBS) $(PLACEMENT_LIBS) libspeedup.a $(GENERATE_LIBS) libspf.a $(PLAN_LIBS) $(NETWORK_LIBS)
