/*
 * Per-thread credentials. A thread acts as the host user whose request it serves, so ZFS itself checks permissions and
 * sets owners.
 */
#pragma once
#include "server.h"

enum privileges {
	NO_PRIVILEGES,
	/* The capabilities that bypass permission checks, for files that belong to another system's users. */
	BYPASS_PERMISSIONS,
	ALL_PRIVILEGES,
};

void caller_begin_process(void);
void caller_begin_thread(void);
bool act_as(uid_t uid, gid_t gid, const uint32_t *groups, size_t group_count);
void use_umask(mode_t mask);
/* Sets this thread's effective capabilities, and returns the previous level. errno is preserved. */
enum privileges set_privileges(enum privileges privileges);
