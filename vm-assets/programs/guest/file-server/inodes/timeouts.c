#include "timeouts.h"

#include <sys/xattr.h>

#include "../base/recheck-queue.h"

enum { LONG_SECONDS = 3600 };
/* ZFS counts a file's blocks when its transaction is written, up to five seconds after the write, and tells nobody. */
enum { UNSETTLED_SECONDS = 10 };

static _Atomic uint64_t changes;
static __thread uint64_t changes_at_start;

void caching_begin_request(void)
{
	changes_at_start = changes;
}

void caching_note_change(void)
{
	changes++;
}

double attribute_seconds(enum node_kind kind, const struct statx *status)
{
	if (kind == SNAPSHOTS || changes != changes_at_start)
		return 0;
	int64_t age = time(NULL) - status->stx_ctime.tv_sec;
	if (S_ISREG(status->stx_mode) && status->stx_size && age >= -1 && age < UNSETTLED_SECONDS)
		return status->stx_blocks > 1 ? 1 : 0;
	return LONG_SECONDS;
}

/* The host's kernel checks no permission on a name that it has cached. */
static enum openness read_openness(int fd)
{
	struct stat status;
	if (fstat(fd, &status))
		return RESTRICTED;
	if (!server.is_shared)
		return server.owner == 0 || status.st_uid != server.owner || status.st_mode & S_IXUSR ? OPEN_TO_ALL : RESTRICTED;
	bool has_acl = getxattr(path_of(fd).text, "system.posix_acl_access", NULL, 0) > 0;
	return (status.st_mode & 0111) == 0111 && !has_acl ? OPEN_TO_ALL : RESTRICTED;
}

/* Returns what it was. OPENNESS_UNKNOWN changes nothing. */
static enum openness exchange_openness(uint64_t id, enum openness openness)
{
	pthread_mutex_lock(&tables);
	struct node *node = node_by_id(id);
	enum openness before = node ? node->openness : RESTRICTED;
	if (node && openness != OPENNESS_UNKNOWN)
		node->openness = openness;
	pthread_mutex_unlock(&tables);
	return before;
}

bool may_cache_names_in(const struct held *folder)
{
	/* Snapshots come and go without an event. */
	if (folder->kind == SNAPSHOTS || has_other_spellings(folder->filesystem, ""))
		return false;
	enum openness openness = exchange_openness(folder->id, OPENNESS_UNKNOWN);
	if (openness == OPENNESS_UNKNOWN) {
		openness = read_openness(folder->fd);
		if (changes == changes_at_start)
			exchange_openness(folder->id, openness);
	}
	return openness == OPEN_TO_ALL;
}

double name_seconds(const struct held *folder, const char *name, mode_t type)
{
	/* The host opens these without asking us, so only a lookup can refuse them to other users. */
	if (server.is_shared && (S_ISFIFO(type) || S_ISSOCK(type)))
		return 0;
	bool may_cache = may_cache_names_in(folder) && !has_other_spellings(folder->filesystem, name);
	return may_cache && changes == changes_at_start ? LONG_SECONDS : 0;
}

void reconsider_openness(const struct held *folder)
{
	enum openness openness = read_openness(folder->fd);
	if (exchange_openness(folder->id, openness) == OPEN_TO_ALL && openness == RESTRICTED)
		queue_folder_recheck(folder->id);
}
