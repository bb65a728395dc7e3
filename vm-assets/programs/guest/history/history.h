/* The helpers that all modules of the `snapshot` program use. */
#pragma once
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Prints an error and exits. The message is one line, whatever a file's name holds. */
static inline _Noreturn void fail(const char *what)
{
	const char *cause = strerror(errno);
	fprintf(stderr, "%.*s: %s\n", (int)strcspn(what, "\n"), what, cause);
	exit(1);
}

static inline void *allocated(void *memory)
{
	if (!memory)
		fail("allocate");
	return memory;
}

static inline char type_letter(mode_t mode)
{
	return S_ISREG(mode) ? 'f' : S_ISDIR(mode) ? 'd' : S_ISLNK(mode) ? 'l' : '?';
}
