AC_INIT([loratnc], [0.1.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-pax -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_SYS_LARGEFILE
AM_PROG_AR
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

dnl NEED_MODULE(PREFIX, pkg-config module, Debian package)
AC_DEFUN([NEED_MODULE], [PKG_CHECK_MODULES([$1], [$2], [],
  [AC_MSG_ERROR([$2 is missing. On Debian, install $3.])])])
dnl NEED_LIBRARY(library, function, Debian package), for those that have no pkg-config file
AC_DEFUN([NEED_LIBRARY], [AC_CHECK_LIB([$1], [$2], [:],
  [AC_MSG_ERROR([lib$1 is missing. On Debian, install $3.])], [-lm])])

AC_ARG_ENABLE([programs],
  [AS_HELP_STRING([--disable-programs], [build libloratnc alone])], [], [enable_programs=yes])
AC_ARG_ENABLE([fuzzers],
  [AS_HELP_STRING([--enable-fuzzers], [build the libFuzzer targets (needs CC=clang)])])
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])

NEED_MODULE([NETTLE], [nettle], [nettle-dev])
NEED_LIBRARY([fec], [init_rs_char], [libfec-dev])
AS_IF([test "$enable_programs" = yes], [
  NEED_LIBRARY([ev], [ev_run], [libev-dev])
  NEED_MODULE([SERIALPORT], [libserialport], [libserialport-dev])
  NEED_MODULE([LIBCONFIG], [libconfig], [libconfig-dev])
  NEED_MODULE([JANSSON], [jansson], [libjansson-dev])
  NEED_MODULE([CARES], [libcares], [libc-ares-dev])
  NEED_MODULE([ZLIB], [zlib], [zlib1g-dev])
  dnl Only the headers of these: the daemon loads each when it first needs it.
  NEED_MODULE([SYSTEMD], [libsystemd], [libsystemd-dev])
  NEED_MODULE([GPS], [libgps], [libgps-dev])
  gps_soname=$($OBJDUMP -p "$($PKG_CONFIG --variable=libdir libgps)/libgps.so" 2>/dev/null |
    sed -n 's/^ *SONAME *//p')
  AS_IF([test -n "$gps_soname"],
    [AC_DEFINE_UNQUOTED([LIBGPS_SONAME], ["$gps_soname"], [The libgps that matches <gps.h>.])])
  NEED_MODULE([MICROHTTPD], [libmicrohttpd], [libmicrohttpd-dev])
  NEED_MODULE([SQLITE], [sqlite3], [libsqlite3-dev])
  NEED_MODULE([XCRYPT], [libxcrypt], [libcrypt-dev])
  AC_SEARCH_LIBS([dlopen], [dl])
  AC_SEARCH_LIBS([pthread_create], [pthread])
])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes],
  [AC_MSG_WARN([cmocka is missing, so make check will skip the unit tests])])

WARNING_CFLAGS="-Wall -Wextra -Wpedantic -Wshadow -Wformat=2 -Wvla -Wundef"
STRICT_CFLAGS="-Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wcast-qual -Wwrite-strings"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])
AC_SUBST([STRICT_CFLAGS])

AM_CONDITIONAL([WITH_PROGRAMS], [test "$enable_programs" = yes])
AM_CONDITIONAL([WITH_FUZZERS], [test "$enable_fuzzers" = yes])
AM_CONDITIONAL([WITH_CMOCKA], [test "$have_cmocka" = yes])

AC_CONFIG_FILES([Makefile loratnc.pc:src/codec/loratnc.pc.in])
AC_OUTPUT
