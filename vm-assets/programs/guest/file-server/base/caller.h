/* Each thread acts as the host user whose request it serves, so ZFS itself checks permissions and sets owners. */
#pragma once
#include "server.h"

enum powers {
	NO_POWERS,
	/* What it takes to use the files of another system's users. */
	OVERRIDING_POWERS,
	ALL_POWERS,
};

void caller_begin_process(void);
void caller_begin_thread(void);
bool act_as(uid_t uid, gid_t gid, const uint32_t *groups, size_t group_count);
void use_umask(mode_t mask);
/* Returns the powers that the thread had. It keeps errno. */
enum powers set_powers(enum powers powers);
