# Part of libgenerate.a, since its table of methods and these modules call each other.
libgenerate_a_SOURCES += \
	substrate/optimise/draft.c substrate/optimise/draft.h \
	substrate/optimise/moves.c substrate/optimise/moves.h \
	substrate/optimise/optimise.c substrate/optimise/optimise.h \
	substrate/optimise/overlap.c substrate/optimise/overlap.h \
	substrate/optimise/record.c substrate/optimise/record.h \
	substrate/optimise/reroute.c substrate/optimise/reroute.h \
	substrate/optimise/schedule.c substrate/optimise/schedule.h \
	substrate/optimise/search.c substrate/optimise/search.h \
	substrate/optimise/solve.c substrate/optimise/solve.h \
	substrate/optimise/state.c substrate/optimise/state.h \
	substrate/optimise/trial.c substrate/optimise/trial.h \
	substrate/optimise/spread/attempt.c substrate/optimise/spread/attempt.h \
	substrate/optimise/spread/audit.c substrate/optimise/spread/audit.h \
	substrate/optimise/spread/cost.c substrate/optimise/spread/cost.h \
	substrate/optimise/spread/shares.c substrate/optimise/spread/shares.h \
	substrate/optimise/spread/spread.c substrate/optimise/spread/spread.h
