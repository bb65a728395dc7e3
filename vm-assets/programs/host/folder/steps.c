#include "steps.h"

#include "trail.h"

enum { FLUSH_BYTES = 256 << 10, BYTES_A_REPORT = 4 << 20 };

static struct buffer pending;
static uint64_t sent, reported;

static void flush(void)
{
	if (!write_all(STDOUT_FILENO, pending.bytes, pending.length))
		exit(1);
	pending.length = 0;
	if (sent - reported >= BYTES_A_REPORT)
		report_number("sent", reported = sent);
}

/* Returns the room for the payload. */
static char *begin_step(enum verb verb, const char *name, uint64_t number, size_t payload_bytes)
{
	if (pending.length >= FLUSH_BYTES)
		flush();
	struct step step = { verb, strlen(name) + 1, payload_bytes, number };
	append(&pending, &step, sizeof step);
	append(&pending, name, step.name_bytes);
	return extend(&pending, payload_bytes);
}

void put_step(enum verb verb, const char *name, uint64_t number)
{
	begin_step(verb, name, number, 0);
}

void put_step_with(enum verb verb, const char *name, uint64_t number, const struct metadata *metadata, const void *rest,
		   size_t rest_bytes)
{
	size_t metadata_bytes = metadata ? sizeof *metadata : 0;
	char *payload = begin_step(verb, name, number, metadata_bytes + rest_bytes);
	if (metadata)
		memcpy(payload, metadata, metadata_bytes);
	if (rest_bytes > 0)
		memcpy(payload + metadata_bytes, rest, rest_bytes);
}

static void enter(int depth, const char *name)
{
	put_step(ENTER, name, 0);
}

static void leave(int depth)
{
	put_step(LEAVE, "", 0);
}

void put_way_to(const struct tree *tree, uint32_t folder)
{
	static struct trail trail = { .enter = enter, .leave = leave };
	go_to(&trail, tree, folder);
}

/* The start of the next record with data. A file system that can't tell has data everywhere. */
static uint64_t next_data(int fd, uint64_t offset, uint64_t end)
{
	off_t found = lseek(fd, offset, SEEK_DATA);
	if (found < 0)
		return errno == ENXIO ? end : offset;
	return found - found % RECORD_BYTES;
}

bool put_data(int fd, uint64_t start, uint64_t end, bool has_holes)
{
	size_t most = has_holes ? RECORD_BYTES : MAX_DATA_BYTES;
	for (uint64_t offset = start; (offset = has_holes ? next_data(fd, offset, end) : offset) < end; offset += most) {
		size_t length = end - offset < most ? end - offset : most;
		char *payload = begin_step(DATA, "", offset, length);
		ssize_t got = read_at(fd, payload, length, offset);
		if (got < 0) {
			pending.length -= sizeof(struct step) + 1 + length;
			return false;
		}
		/* A file that has shrunk is read again. */
		memset(payload + got, 0, length - got);
		sent += length;
	}
	return true;
}

void put_end(void)
{
	put_step(END, "", 0);
	flush();
	report_number("sent", sent);
}
