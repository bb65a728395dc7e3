#include "request-check.h"

#include <errno.h>
#include <linux/fuse.h>
#include <stdbool.h>
#include <string.h>

/* The layout of a request's body: a fixed part, then file names, then other strings. */
struct shape {
	bool is_known;
	size_t fixed;
	int names, texts;
};

static const struct shape SHAPES[] = {
	/* Kernels before 5.17 send only this much. */
	[FUSE_INIT] = { true, offsetof(struct fuse_init_in, flags2) },
	[FUSE_DESTROY] = { true },
	[FUSE_LOOKUP] = { true, 0, .names = 1 },
	[FUSE_FORGET] = { true, sizeof(struct fuse_forget_in) },
	[FUSE_BATCH_FORGET] = { true, sizeof(struct fuse_batch_forget_in) },
	[FUSE_GETATTR] = { true, sizeof(struct fuse_getattr_in) },
	[FUSE_STATX] = { true, sizeof(struct fuse_statx_in) },
	[FUSE_SETATTR] = { true, sizeof(struct fuse_setattr_in) },
	[FUSE_READLINK] = { true },
	[FUSE_SYMLINK] = { true, 0, .names = 1, .texts = 1 },
	[FUSE_MKNOD] = { true, sizeof(struct fuse_mknod_in), .names = 1 },
	[FUSE_MKDIR] = { true, sizeof(struct fuse_mkdir_in), .names = 1 },
	[FUSE_UNLINK] = { true, 0, .names = 1 },
	[FUSE_RMDIR] = { true, 0, .names = 1 },
	[FUSE_RENAME] = { true, sizeof(struct fuse_rename_in), .names = 2 },
	[FUSE_RENAME2] = { true, sizeof(struct fuse_rename2_in), .names = 2 },
	[FUSE_LINK] = { true, sizeof(struct fuse_link_in), .names = 1 },
	[FUSE_OPEN] = { true, sizeof(struct fuse_open_in) },
	[FUSE_CREATE] = { true, sizeof(struct fuse_create_in), .names = 1 },
	[FUSE_TMPFILE] = { true, sizeof(struct fuse_create_in) },
	[FUSE_READ] = { true, sizeof(struct fuse_read_in) },
	[FUSE_WRITE] = { true, sizeof(struct fuse_write_in) },
	[FUSE_RELEASE] = { true, sizeof(struct fuse_release_in) },
	[FUSE_FSYNC] = { true, sizeof(struct fuse_fsync_in) },
	[FUSE_FALLOCATE] = { true, sizeof(struct fuse_fallocate_in) },
	[FUSE_LSEEK] = { true, sizeof(struct fuse_lseek_in) },
	[FUSE_COPY_FILE_RANGE] = { true, sizeof(struct fuse_copy_file_range_in) },
	[FUSE_IOCTL] = { true, sizeof(struct fuse_ioctl_in) },
	[FUSE_OPENDIR] = { true, sizeof(struct fuse_open_in) },
	[FUSE_READDIR] = { true, sizeof(struct fuse_read_in) },
	[FUSE_READDIRPLUS] = { true, sizeof(struct fuse_read_in) },
	[FUSE_RELEASEDIR] = { true, sizeof(struct fuse_release_in) },
	[FUSE_FSYNCDIR] = { true, sizeof(struct fuse_fsync_in) },
	[FUSE_STATFS] = { true },
	[FUSE_ACCESS] = { true, sizeof(struct fuse_access_in) },
	[FUSE_SETXATTR] = { true, FUSE_COMPAT_SETXATTR_IN_SIZE, .texts = 1 },
	[FUSE_GETXATTR] = { true, sizeof(struct fuse_getxattr_in), .texts = 1 },
	[FUSE_LISTXATTR] = { true, sizeof(struct fuse_getxattr_in) },
	[FUSE_REMOVEXATTR] = { true, 0, .texts = 1 },
};

/* Whether a name is a single component, which cannot lead out of its folder. */
static bool is_plain_name(const char *name)
{
	return *name && !strchr(name, '/') && strcmp(name, ".") && strcmp(name, "..");
}

static uint64_t number_at(const char *body, size_t offset)
{
	uint32_t number;
	memcpy(&number, body + offset, sizeof number);
	return number;
}

/* Returns how many bytes of data a request declares after its strings. */
static uint64_t declared_bytes(uint32_t opcode, const char *body)
{
	switch (opcode) {
	case FUSE_WRITE:
		return number_at(body, offsetof(struct fuse_write_in, size));
	case FUSE_SETXATTR:
		return number_at(body, offsetof(struct fuse_setxattr_in, size));
	case FUSE_IOCTL:
		return number_at(body, offsetof(struct fuse_ioctl_in, in_size));
	case FUSE_BATCH_FORGET:
		return number_at(body, offsetof(struct fuse_batch_forget_in, count)) * sizeof(struct fuse_forget_one);
	case FUSE_INIT:
		return number_at(body, offsetof(struct fuse_init_in, flags)) & FUSE_INIT_EXT ? sizeof(uint32_t) : 0;
	default:
		return 0;
	}
}

int check_request(const char *request, size_t length)
{
	struct fuse_in_header header;
	if (length < sizeof header)
		return EINVAL;
	memcpy(&header, request, sizeof header);
	if (header.opcode >= sizeof SHAPES / sizeof *SHAPES || !SHAPES[header.opcode].is_known)
		return ENOSYS;
	const struct shape *shape = &SHAPES[header.opcode];
	const char *body = request + sizeof header;
	const char *end = request + length;
	if (header.len != length || (size_t)(end - body) < shape->fixed)
		return EINVAL;

	const char *next = body + shape->fixed;
	for (int index = 0; index < shape->names + shape->texts; index++) {
		const char *zero = memchr(next, 0, end - next);
		if (!zero || (index < shape->names && !is_plain_name(next)))
			return EINVAL;
		next = zero + 1;
	}
	return declared_bytes(header.opcode, body) <= (size_t)(end - next) ? 0 : EINVAL;
}
