noinst_LIBRARIES += libdoctor.a
libdoctor_a_SOURCES = \
	doctor/checks.h \
	doctor/doctor.c doctor/doctor.h \
	doctor/dump.c \
	doctor/features.c \
	doctor/masters.c doctor/membership.h \
	doctor/neighbors.c \
	doctor/networkd.c \
	doctor/rules.c \
	doctor/sysctls.c

# To be followed by $(BASE_LIBS).
DOCTOR_LIBS = libdoctor.a $(NL_LIBS)
