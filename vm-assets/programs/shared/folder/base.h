/* What both ends of a folder's backup share: their reports to the service, and memory that grows. */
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

#ifdef __APPLE__
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
#endif

/* Each folder on the way down is held open. */
enum { MAX_DEPTH = 1000 };

struct buffer {
	char *bytes;
	size_t length, capacity;
};

/* Tells the service something, as three texts on standard error that each end in a zero byte. */
void report(const char *kind, const char *detail, const char *path);
void report_number(const char *kind, uint64_t number);
/* Reports errno as "full" or "failed", and exits. */
_Noreturn void fail(const char *path);

void *allocate(size_t count, size_t size);
/* Adds so many bytes to a buffer's end, and returns them. */
void *extend(struct buffer *buffer, size_t length);
void append(struct buffer *buffer, const void *bytes, size_t length);

/* Reads until it has all or the file ends. Returns how much it got, or -1. */
ssize_t read_at(int fd, void *bytes, size_t length, uint64_t offset);
bool write_all(int fd, const void *bytes, size_t length);
void allow_many_descriptors(void);
