#include "caller.h"

#include <linux/capability.h>
#include <linux/securebits.h>
#include <sched.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static struct __user_cap_data_struct all_capabilities[2];

static __thread struct {
	uid_t uid;
	gid_t gid;
	uint32_t groups[MAX_GROUPS];
	size_t group_count;
	mode_t umask;
	enum privileges privileges;
} current;

static void apply_privileges(enum privileges privileges)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[] = { all_capabilities[0], all_capabilities[1] };
	if (privileges != ALL_PRIVILEGES)
		sets[0].effective = sets[1].effective = 0;
	if (privileges == BYPASS_PERMISSIONS)
		sets[0].effective = 1 << CAP_DAC_OVERRIDE | 1 << CAP_DAC_READ_SEARCH | 1 << CAP_FOWNER | 1 << CAP_CHOWN;
	if (syscall(SYS_capset, &header, sets))
		die("set capabilities");
	current.privileges = privileges;
}

enum privileges set_privileges(enum privileges privileges)
{
	enum privileges before = current.privileges;
	if (privileges != before)
		apply_privileges(privileges);
	return before;
}

static bool apply_identity(uid_t uid, gid_t gid, const uint32_t *groups, size_t group_count)
{
	/* The C library's setgroups would change every thread. */
	if (uid == (uid_t)-1 || gid == (gid_t)-1 || syscall(SYS_setgroups, group_count, groups))
		return false;
	setfsgid(gid);
	setfsuid(uid);
	current.uid = uid;
	current.gid = gid;
	current.group_count = group_count;
	memmove(current.groups, groups, group_count * sizeof *groups);
	return true;
}

bool act_as(uid_t uid, gid_t gid, const uint32_t *groups, size_t group_count)
{
	bool is_same = uid == current.uid && gid == current.gid && group_count == current.group_count &&
		       !memcmp(groups, current.groups, group_count * sizeof *groups);
	if (!is_same) {
		set_privileges(ALL_PRIVILEGES);
		if (!apply_identity(uid, gid, groups, group_count))
			return false;
	}
	set_privileges(uid == 0 ? ALL_PRIVILEGES : NO_PRIVILEGES);
	return true;
}

/* Sets this thread's umask. The kernel must apply the mask, because a default ACL overrides it. */
void use_umask(mode_t mask)
{
	if (mask != current.umask)
		umask(mask);
	current.umask = mask;
}

void caller_begin_process(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	/* Otherwise the kernel would change our capabilities along with our user. */
	if (prctl(PR_SET_SECUREBITS, SECBIT_NO_SETUID_FIXUP) || syscall(SYS_capget, &header, all_capabilities))
		die("read capabilities");
	caller_begin_thread();
}

/* Resets a new thread to root, since it inherits the credentials of its parent's caller. */
void caller_begin_thread(void)
{
	apply_privileges(ALL_PRIVILEGES);
	if (unshare(CLONE_FS) || !apply_identity(0, 0, current.groups, 0))
		die("give a thread its own identity");
	umask(current.umask);
}
