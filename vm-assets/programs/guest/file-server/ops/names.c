#include "names.h"

#include "../base/caller.h"
#include "../base/recheck-queue.h"
#include "../inodes/lookup.h"
#include "../inodes/timeouts.h"
#include "attributes.h"
#include "exchange.h"

/*
 * Whether a lookup may return this file. A pipe or socket is refused to another user who may neither read nor write it.
 */
static bool may_reach(fuse_req_t request, const struct pinned *folder, const char *name, mode_t mode)
{
	uid_t caller = fuse_req_ctx(request)->uid;
	if (caller == server.owner || !(S_ISFIFO(mode) || S_ISSOCK(mode)))
		return true;
	return !faccessat(folder->fd, name, W_OK, AT_EACCESS) || (S_ISFIFO(mode) && !faccessat(folder->fd, name, R_OK, AT_EACCESS));
}

static void forget_node(uint64_t id, uint64_t lookups)
{
	pthread_mutex_lock(&tables);
	node_forget(id, lookups);
	pthread_mutex_unlock(&tables);
}

/* Replies with the entry for a new name, or with errno if creating it has failed. */
static void reply_entry(fuse_req_t request, bool succeeded, const struct pinned *folder, const char *name)
{
	struct fuse_entry_param entry;
	if (succeeded && look_up(folder, name, &entry))
		fuse_reply_entry(request, &entry);
	else
		fuse_reply_err(request, errno);
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	struct fuse_entry_param entry;
	const struct pinned *folder = pin_node(parent);
	if (!folder || !look_up(folder, name, &entry))
		return reply_status(request, false);
	if (may_reach(request, folder, name, entry.attr.st_mode)) {
		fuse_reply_entry(request, &entry);
		return;
	}
	forget_node(entry.ino, 1);
	fuse_reply_err(request, EACCES);
}

static void on_forget(fuse_req_t request, fuse_ino_t id, uint64_t lookups)
{
	forget_node(id, lookups);
	fuse_reply_none(request);
}

static void on_forget_many(fuse_req_t request, size_t count, struct fuse_forget_data *forgotten)
{
	for (size_t index = 0; index < count; index++)
		forget_node(forgotten[index].ino, forgotten[index].nlookup);
	fuse_reply_none(request);
}

static void on_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
	const struct pinned *folder = pin_node(parent);
	use_umask(fuse_req_ctx(request)->umask);
	reply_entry(request, folder && !mknodat(folder->fd, name, mode, device), folder, name);
}

static void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
	const struct pinned *folder = pin_node(parent);
	use_umask(fuse_req_ctx(request)->umask);
	struct fuse_entry_param entry;
	if (!folder || mkdirat(folder->fd, name, mode) || !look_up(folder, name, &entry))
		return reply_status(request, false);
	bool may_search = entry.attr.st_uid == fuse_req_ctx(request)->uid && entry.attr.st_mode & S_IXUSR;
	if (may_search && folder->kind != SNAPSHOTS && !has_other_spellings(folder->filesystem, "") && nothing_has_changed())
		current_exchange->facts = IS_EMPTY_FOLDER;
	attach_attributes(folder);
	fuse_reply_entry(request, &entry);
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
	const struct pinned *folder = pin_node(parent);
	reply_entry(request, folder && !symlinkat(target, folder->fd, name), folder, name);
}

static void on_link(fuse_req_t request, fuse_ino_t id, fuse_ino_t parent, const char *name)
{
	const struct pinned *file = pin_node(id);
	const struct pinned *folder = file ? pin_node(parent) : NULL;
	bool linked = folder && !linkat(AT_FDCWD, path_of(file->fd).text, folder->fd, name, AT_SYMLINK_FOLLOW);
	reply_entry(request, linked, folder, name);
}

static void on_readlink(fuse_req_t request, fuse_ino_t id)
{
	char target[PATH_MAX + 1];
	const struct pinned *link = pin_node(id);
	ssize_t length = link ? readlinkat(link->fd, "", target, PATH_MAX) : -1;
	if (length < 0)
		return reply_status(request, false);
	target[length] = 0;
	fuse_reply_readlink(request, target);
}

/*
 * Pins a folder or special file that is about to be deleted, and returns null for anything else. A host program may go
 * on using it without an open handle, and a deleted file can't be reopened.
 */
static const struct pinned *pin_victim(const struct pinned *folder, const char *text)
{
	pthread_mutex_lock(&tables);
	const struct name *name = name_find(folder->id, text);
	uint64_t id = name && !S_ISREG(name->node->type) && !S_ISLNK(name->node->type) ? name->node->id : 0;
	bool is_ordinary = id && name->node->key.kind == ORDINARY;
	pthread_mutex_unlock(&tables);
	return is_ordinary ? pin_node(id) : NULL;
}

static void keep_if_deleted(const struct pinned *victim)
{
	struct stat status;
	if (!victim || fstat(victim->fd, &status) || status.st_nlink)
		return;
	pthread_mutex_lock(&tables);
	struct node *node = node_by_id(victim->id);
	if (node && !node->keep_alive)
		node->keep_alive = descriptor_share(victim->descriptor);
	pthread_mutex_unlock(&tables);
}

static void remove_name(fuse_req_t request, fuse_ino_t parent, const char *name, int flags)
{
	const struct pinned *folder = pin_node(parent);
	if (!folder)
		return reply_status(request, false);
	const struct pinned *victim = pin_victim(folder, name);
	if (unlinkat(folder->fd, name, flags))
		return reply_status(request, false);
	keep_if_deleted(victim);
	pthread_mutex_lock(&tables);
	name_set(parent, name, NULL);
	pthread_mutex_unlock(&tables);
	reply_status(request, true);
}

static void on_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	remove_name(request, parent, name, 0);
}

static void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	remove_name(request, parent, name, AT_REMOVEDIR);
}

static struct node *node_named(uint64_t folder_id, const char *text)
{
	const struct name *name = name_find(folder_id, text);
	return name ? name->node : NULL;
}

static void on_rename(fuse_req_t request, fuse_ino_t from_id, const char *from_name, fuse_ino_t to_id, const char *to_name,
		      unsigned flags)
{
	const struct pinned *from = pin_node(from_id);
	const struct pinned *to = from ? pin_node(to_id) : NULL;
	if (!to)
		return reply_status(request, false);
	const struct pinned *victim = pin_victim(to, to_name);
	if (renameat2(from->fd, from_name, to->fd, to_name, flags))
		return reply_status(request, false);
	keep_if_deleted(victim);

	pthread_mutex_lock(&tables);
	struct node *moved = node_named(from_id, from_name);
	name_set(from_id, from_name, flags & RENAME_EXCHANGE ? node_named(to_id, to_name) : NULL);
	name_set(to_id, to_name, moved);
	pthread_mutex_unlock(&tables);
	/* The host keeps a name's timeout across a rename, even into a folder where names must not be cached. */
	if (!name_timeout(to, to_name, S_IFREG))
		queue_name_recheck(to_id, to_name);
	if (flags & RENAME_EXCHANGE && !name_timeout(from, from_name, S_IFREG))
		queue_name_recheck(from_id, from_name);
	reply_status(request, true);
}

void add_name_operations(struct fuse_lowlevel_ops *operations)
{
	operations->lookup = on_lookup;
	operations->forget = on_forget;
	operations->forget_multi = on_forget_many;
	operations->mknod = on_mknod;
	operations->mkdir = on_mkdir;
	operations->symlink = on_symlink;
	operations->link = on_link;
	operations->readlink = on_readlink;
	operations->unlink = on_unlink;
	operations->rmdir = on_rmdir;
	operations->rename = on_rename;
}
