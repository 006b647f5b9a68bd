AC_INIT([MCPR], [0.4.0], [], [mcpr])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_SRCDIR([base/log.c])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
AM_PROG_AR
AC_PROG_RANLIB
AC_PATH_PROG([PYTHON], [python3], [python3], [/usr/bin:$PATH])
AC_PATH_PROG([PROTOC_C], [protoc-c])
AS_IF([test -z "$PROTOC_C"], [AC_MSG_ERROR([protoc-c is missing (protobuf-c-compiler)])])

PKG_CHECK_MODULES([JANSSON], [jansson])
PKG_CHECK_MODULES([NL], [libnl-3.0])
PKG_CHECK_MODULES([NL_GENL], [libnl-genl-3.0])
PKG_CHECK_MODULES([URCU], [liburcu-memb])
PKG_CHECK_MODULES([PROTOBUF_C], [libprotobuf-c])
PKG_CHECK_MODULES([CONFUSE], [libconfuse])
PKG_CHECK_MODULES([OPENSSL], [openssl >= 3.0])
PKG_CHECK_MODULES([MHD], [libmicrohttpd >= 0.9.74])
PKG_CHECK_MODULES([CURL], [libcurl])
PKG_CHECK_MODULES([SYSTEMD], [libsystemd])
PKG_CHECK_MODULES([CAP], [libcap >= 2.51])
PKG_CHECK_MODULES([IGRAPH], [igraph])
PKG_CHECK_MODULES([XML], [libxml-2.0])
PKG_CHECK_MODULES([PCAP], [libpcap])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([cmocka is missing: no "make check"])])
AC_CHECK_LIB([ev], [ev_run], [AC_SUBST([EV_LIBS], [-lev])], [AC_MSG_ERROR([libev is missing])])
AC_CHECK_LIB([unistring], [u8_normalize], [AC_SUBST([UNISTRING_LIBS], [-lunistring])],
             [AC_MSG_ERROR([libunistring is missing])])
AC_CHECK_LIB([glpk], [glp_simplex], [AC_SUBST([GLPK_LIBS], [-lglpk])],
             [AC_MSG_ERROR([GLPK is missing])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR_CFLAGS], [-Werror])])

AC_ARG_ENABLE([sanitizers],
              [AS_HELP_STRING([--enable-sanitizers=LIST], [build with -fsanitize=LIST])])
AS_CASE([$enable_sanitizers],
        [""|no], [CHECK_CFLAGS="-fstack-protector-strong"],
        [yes], [CHECK_CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all"],
        [CHECK_CFLAGS="-fsanitize=$enable_sanitizers -fno-sanitize-recover=all"])
AC_SUBST([CHECK_CFLAGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
