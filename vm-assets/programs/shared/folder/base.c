#include "base.h"

#include <sys/resource.h>

enum { WANTED_DESCRIPTORS = 2 * MAX_DEPTH };

void report(const char *kind, const char *detail, const char *path)
{
	static struct buffer record;
	record.length = 0;
	append(&record, kind, strlen(kind) + 1);
	append(&record, detail, strlen(detail) + 1);
	append(&record, path, strlen(path) + 1);
	if (!write_all(STDERR_FILENO, record.bytes, record.length))
		exit(1);
}

void report_number(const char *kind, uint64_t number)
{
	char text[24];
	snprintf(text, sizeof text, "%llu", (unsigned long long)number);
	report(kind, text, "");
}

_Noreturn void fail(const char *path)
{
	report(errno == ENOSPC || errno == EDQUOT ? "full" : "failed", strerror(errno), path);
	exit(1);
}

static void *or_exit(void *memory)
{
	static const char record[] = "failed\0Out of memory\0";
	if (memory)
		return memory;
	write_all(STDERR_FILENO, record, sizeof record);
	exit(1);
}

void *allocate(size_t count, size_t size)
{
	return or_exit(calloc(count + 1, size));
}

void *extend(struct buffer *buffer, size_t length)
{
	if (!buffer->bytes || buffer->length + length > buffer->capacity) {
		buffer->capacity = (buffer->length + length) * 3 / 2 + 256;
		buffer->bytes = or_exit(realloc(buffer->bytes, buffer->capacity));
	}
	buffer->length += length;
	return buffer->bytes + buffer->length - length;
}

void append(struct buffer *buffer, const void *bytes, size_t length)
{
	if (length > 0)
		memcpy(extend(buffer, length), bytes, length);
}

ssize_t read_at(int fd, void *bytes, size_t length, uint64_t offset)
{
	size_t done = 0;
	while (done < length) {
		ssize_t got = pread(fd, (char *)bytes + done, length - done, offset + done);
		if (got == 0)
			break;
		if (got < 0 && errno != EINTR)
			return -1;
		done += got > 0 ? got : 0;
	}
	return done;
}

bool write_all(int fd, const void *bytes, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t put = write(fd, (const char *)bytes + done, length - done);
		if (put < 0 && errno != EINTR)
			return false;
		done += put > 0 ? put : 0;
	}
	return true;
}

void allow_many_descriptors(void)
{
	struct rlimit limit;
	if (getrlimit(RLIMIT_NOFILE, &limit) || limit.rlim_cur >= WANTED_DESCRIPTORS)
		return;
	limit.rlim_cur = limit.rlim_max < WANTED_DESCRIPTORS ? limit.rlim_max : WANTED_DESCRIPTORS;
	setrlimit(RLIMIT_NOFILE, &limit);
}
