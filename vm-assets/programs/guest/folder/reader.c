#include "reader.h"

enum { READ_BYTES = 2 << 20 };

static struct buffer input, path;
static size_t taken;
static int folders[MAX_DEPTH + 1], depth;
static size_t path_lengths[MAX_DEPTH + 1];

void begin_reading(int top)
{
	folders[0] = top;
	extend(&input, READ_BYTES);
	input.length = 0;
	/* A larger pipe saves wake-ups. */
	fcntl(STDIN_FILENO, F_SETPIPE_SZ, 1 << 20);
}

/* Returns so many bytes of the input, without taking them. */
static const char *peek(size_t length)
{
	size_t left = input.length - taken;
	if (left >= length)
		return input.bytes + taken;
	if (taken + length > input.capacity || left == 0) {
		memmove(input.bytes, input.bytes + taken, left);
		input.length = taken = 0;
		extend(&input, length);
		input.length = left;
	}
	while (input.length - taken < length) {
		ssize_t got = read(STDIN_FILENO, input.bytes + input.length, input.capacity - input.length);
		if (got <= 0) {
			report("cut-off", "", "");
			exit(1);
		}
		input.length += got;
	}
	return input.bytes + taken;
}

const char *path_here(const char *name)
{
	path.length = path_lengths[depth];
	append(&path, "/", depth > 0 && *name);
	append(&path, name, strlen(name) + 1);
	return path.bytes;
}

static void enter(const char *name)
{
	size_t length = strlen(path_here(name));
	errno = ELOOP;
	if (depth == MAX_DEPTH)
		fail(path.bytes);
	int fd = openat(folders[depth], name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	folders[++depth] = fd;
	path_lengths[depth] = length;
}

struct arrival next_step(void)
{
	for (;;) {
		struct step step;
		memcpy(&step, peek(sizeof step), sizeof step);
		size_t length = sizeof step + step.name_bytes + step.payload_bytes;
		const char *name = peek(length) + sizeof step;
		taken += length;
		if (step.verb == ENTER)
			enter(name);
		else if (step.verb == LEAVE)
			close(folders[depth--]);
		else
			return (struct arrival){ step, name, name + step.name_bytes };
	}
}

int present_folder(void)
{
	return folders[depth];
}

bool is_at_top(void)
{
	return depth == 0;
}
