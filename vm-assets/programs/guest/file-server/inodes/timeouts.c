#include "timeouts.h"

#include <sys/xattr.h>

#include "../base/recheck-queue.h"

enum { LONG_SECONDS = 3600 };
/*
 * ZFS updates a file's block count with no event, when its transaction syncs. That begins within five seconds of the
 * write, and a busy pool takes some more.
 */
enum { TRANSACTION_SECONDS = 6, UNSETTLED_SECONDS = 10 };
/* Long enough for `ls -l` to use the attributes that came with its listing. */
static const double LISTING_SECONDS = 0.05;

static _Atomic uint64_t changes;
static __thread uint64_t changes_at_start;

void timeouts_begin_request(void)
{
	changes_at_start = changes;
}

void timeouts_note_change(void)
{
	changes++;
}

bool nothing_has_changed(void)
{
	return changes == changes_at_start;
}

static void mark_unsettled(uint64_t id, time_t until)
{
	pthread_mutex_lock(&tables);
	struct node *node = node_by_id(id);
	if (node)
		node->unsettled_until = until;
	pthread_mutex_unlock(&tables);
}

/* How long a block count stays right, unless a command syncs the pool. */
static double block_count_timeout(uint64_t id, const struct statx *status)
{
	int64_t age = time(NULL) - status->stx_ctime.tv_sec;
	if (!S_ISREG(status->stx_mode) || !status->stx_size || age < -1 || age >= UNSETTLED_SECONDS)
		return LONG_SECONDS;
	mark_unsettled(id, status->stx_ctime.tv_sec + UNSETTLED_SECONDS + 1);
	if (age < TRANSACTION_SECONDS)
		return TRANSACTION_SECONDS - age;
	return status->stx_blocks > 1 ? 1 : LISTING_SECONDS;
}

double attribute_timeout(uint64_t id, enum node_kind kind, const struct statx *status)
{
	double seconds = block_count_timeout(id, status);
	return kind != SNAPSHOTS && nothing_has_changed() ? seconds : 0;
}

/* Reads who may search a folder. This limits caching, since the host's kernel checks no permission on a cached name. */
static enum search_access read_search_access(int fd)
{
	struct stat status;
	if (fstat(fd, &status))
		return SEARCH_RESTRICTED;
	if (!server.is_shared)
		return server.owner == 0 || status.st_uid != server.owner || status.st_mode & S_IXUSR ?
			       SEARCH_BY_ALL : SEARCH_RESTRICTED;
	bool has_acl = getxattr(path_of(fd).text, "system.posix_acl_access", NULL, 0) > 0;
	return (status.st_mode & 0111) == 0111 && !has_acl ? SEARCH_BY_ALL : SEARCH_RESTRICTED;
}

/* Stores a folder's search access, and returns the previous value. SEARCH_UNKNOWN only reads. */
static enum search_access swap_search_access(uint64_t id, enum search_access search_access)
{
	pthread_mutex_lock(&tables);
	struct node *node = node_by_id(id);
	enum search_access before = node ? node->search_access : SEARCH_RESTRICTED;
	if (node && search_access != SEARCH_UNKNOWN)
		node->search_access = search_access;
	pthread_mutex_unlock(&tables);
	return before;
}

bool may_cache_names_in(const struct pinned *folder)
{
	/* Snapshots come and go without an event. */
	if (folder->kind == SNAPSHOTS || has_other_spellings(folder->filesystem, ""))
		return false;
	enum search_access search_access = swap_search_access(folder->id, SEARCH_UNKNOWN);
	if (search_access == SEARCH_UNKNOWN) {
		search_access = read_search_access(folder->fd);
		if (nothing_has_changed())
			swap_search_access(folder->id, search_access);
	}
	return search_access == SEARCH_BY_ALL;
}

double name_timeout(const struct pinned *folder, const char *name, mode_t type)
{
	/* The host opens pipes and sockets without a request, so only a lookup can refuse them to other users. */
	if (server.is_shared && (S_ISFIFO(type) || S_ISSOCK(type)))
		return 0;
	bool may_cache = may_cache_names_in(folder) && !has_other_spellings(folder->filesystem, name);
	return may_cache && nothing_has_changed() ? LONG_SECONDS : 0;
}

void refresh_search_access(const struct pinned *folder)
{
	enum search_access search_access = read_search_access(folder->fd);
	if (swap_search_access(folder->id, search_access) == SEARCH_BY_ALL && search_access == SEARCH_RESTRICTED)
		queue_folder_recheck(folder->id);
}
