# Part of libgenerate.a, since its table of methods and these modules call each other.
libgenerate_a_SOURCES += \
	substrate/evaluate/assume.c substrate/evaluate/assume.h \
	substrate/evaluate/budget.c substrate/evaluate/budget.h \
	substrate/evaluate/congestion.c substrate/evaluate/congestion.h \
	substrate/evaluate/evaluate.c substrate/evaluate/evaluate.h \
	substrate/evaluate/failures.c substrate/evaluate/failures.h \
	substrate/evaluate/layout.c substrate/evaluate/layout.h \
	substrate/evaluate/map.c substrate/evaluate/map.h \
	substrate/evaluate/optimum.c substrate/evaluate/optimum.h \
	substrate/evaluate/outages.c substrate/evaluate/outages.h \
	substrate/evaluate/report.c \
	substrate/evaluate/routes.c substrate/evaluate/routes.h \
	substrate/evaluate/shape.c substrate/evaluate/shape.h \
	substrate/evaluate/split.c substrate/evaluate/split.h \
	substrate/evaluate/fabric.c substrate/evaluate/fabric.h \
	substrate/evaluate/traffic.c substrate/evaluate/traffic.h \
	substrate/evaluate/what_if.c substrate/evaluate/what_if.h
