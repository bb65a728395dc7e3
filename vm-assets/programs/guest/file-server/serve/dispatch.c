#include "dispatch.h"

#include <linux/fuse.h>

#include "../base/caller.h"
#include "../inodes/timeouts.h"
#include "../invalidate/notices.h"
#include "../ops/attributes.h"
#include "../ops/directories.h"
#include "../ops/files.h"
#include "../ops/names.h"
#include "request-check.h"

enum { READ_AHEAD_BYTES = 4 << 20, BACKGROUND_REQUESTS = 16 };

static void finish_reply(int error, size_t data_length)
{
	struct fuse_out_header header = { .len = sizeof header + data_length, .error = -error };
	if (current_exchange->request_length >= sizeof(struct fuse_in_header))
		header.unique = ((const struct fuse_in_header *)current_exchange->request)->unique;
	memcpy(current_exchange->reply, &header, sizeof header);
	current_exchange->reply_length = header.len;
}

/* Receives libfuse's output: a reply during a request, and otherwise a notification. */
static ssize_t on_output(int fd, struct iovec *parts, int count, void *unused)
{
	const struct fuse_out_header *header = parts[0].iov_base;
	if (!current_exchange)
		return add_notice(parts, count);
	if (header->len > current_exchange->reply_room) {
		finish_reply(EIO, 0);
		return header->len;
	}
	char *place = current_exchange->reply;
	for (int index = 0; index < count; index++) {
		if (parts[index].iov_base != place && parts[index].iov_len)
			memmove(place, parts[index].iov_base, parts[index].iov_len);
		place += parts[index].iov_len;
	}
	current_exchange->reply_length = header->len;
	return header->len;
}

/* The read callback that libfuse requires. It is never called, since `dispatch` passes each request in. */
static ssize_t on_input(int fd, void *buffer, size_t size, void *unused)
{
	return fail(ENOSYS);
}

static void on_init(void *unused, struct fuse_conn_info *connection)
{
	connection->max_write = server.max_transfer;
	/* The host lowers this limit to its own setting. */
	connection->max_readahead = READ_AHEAD_BYTES;
	connection->max_background = BACKGROUND_REQUESTS;
	connection->no_interrupt = 1;
	fuse_set_feature_flag(connection, FUSE_CAP_PARALLEL_DIROPS);
	fuse_set_feature_flag(connection, FUSE_CAP_CACHE_SYMLINKS);
	/* ZFS applies the umask and clears set-uid bits, as it does for a local caller. */
	fuse_set_feature_flag(connection, FUSE_CAP_DONT_MASK);
	fuse_set_feature_flag(connection, FUSE_CAP_HANDLE_KILLPRIV_V2);
	server.host_can_expire_names = connection->capable_ext & FUSE_CAP_EXPIRE_ONLY;
}

void dispatch_begin(void)
{
	static const struct fuse_custom_io io = { .writev = on_output, .read = on_input };
	struct fuse_lowlevel_ops operations = { .init = on_init };
	add_name_operations(&operations);
	add_attribute_operations(&operations);
	add_file_operations(&operations);
	add_directory_operations(&operations);
	char *words[] = { "file-server", NULL };
	struct fuse_args arguments = FUSE_ARGS_INIT(1, words);
	server.session = fuse_session_new(&arguments, &operations, sizeof operations, NULL);
	fuse_opt_free_args(&arguments);
	if (!server.session || fuse_session_custom_io(server.session, &io, sizeof io, server.port))
		die("start libfuse");
}

/* Whether a request needs the caller's credentials. The kernel sends some without any, and switching takes time. */
static bool depends_on_caller(uint32_t opcode)
{
	switch (opcode) {
	case FUSE_FORGET:
	case FUSE_BATCH_FORGET:
	case FUSE_RELEASE:
	case FUSE_RELEASEDIR:
	case FUSE_READ:
		return false;
	default:
		return true;
	}
}

static void process(const struct fuse_in_header *header)
{
	if (header->opcode != FUSE_STATX) {
		struct fuse_buf buffer = { .mem = current_exchange->request, .size = current_exchange->request_length };
		return fuse_session_process_buf(server.session, &buffer);
	}
	ssize_t length = answer_statx(header->nodeid, current_exchange->reply + sizeof(struct fuse_out_header));
	finish_reply(length < 0 ? errno : 0, length < 0 ? 0 : length);
}

/*
 * Whether to retry a denied request with permission checks bypassed. The mount's owner may use every file of another
 * system's users, but is bound by the modes of their own files.
 */
static bool should_bypass_permissions(const struct fuse_in_header *header)
{
	int error = current_exchange->reply_length ? -((const struct fuse_out_header *)current_exchange->reply)->error : 0;
	return (error == EACCES || error == EPERM) && header->uid == server.owner && header->uid != 0 &&
	       has_pinned_foreign_file();
}

static bool act_as_caller(const struct fuse_in_header *header)
{
	if (server.is_for_task)
		return act_as(0, 0, current_exchange->groups, 0);
	return act_as(header->uid, header->gid, current_exchange->groups, current_exchange->group_count);
}

static void answer(const struct fuse_in_header *header)
{
	if (depends_on_caller(header->opcode) && !act_as_caller(header))
		return finish_reply(EPERM, 0);
	timeouts_begin_request();
	process(header);
	if (should_bypass_permissions(header)) {
		unpin_all();
		set_privileges(BYPASS_PERMISSIONS);
		process(header);
	}
	unpin_all();
}

void dispatch(struct exchange *exchange)
{
	current_exchange = exchange;
	exchange->reply_length = 0;
	int error = check_request(exchange->request, exchange->request_length);
	if (error)
		finish_reply(error, 0);
	else
		answer((const struct fuse_in_header *)exchange->request);
	current_exchange = NULL;
}
