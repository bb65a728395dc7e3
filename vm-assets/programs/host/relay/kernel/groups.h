/* Looks up a caller's supplementary groups, which FUSE requests leave out. */
#pragma once
#include <sys/types.h>

#include "../../../shared/channel.h"

/* Fills `groups`, and returns how many there are. The answer is cached briefly. */
uint32_t groups_of(pid_t pid, uid_t uid, uint32_t groups[MAX_GROUPS]);
