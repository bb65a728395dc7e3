#include "directories.h"

#include <dirent.h>

#include "../inodes/lookup.h"
#include "../inodes/open-files.h"
#include "../inodes/timeouts.h"
#include "exchange.h"

enum { READ_BYTES = 8 << 10 };

struct listing {
	fuse_req_t request;
	const struct pinned *folder;
	/* Whether this is READDIRPLUS, whose entries can spare the host a lookup each. */
	bool is_detailed;
	bool looks_up;
	char *reply;
	size_t length, room;
};

static void on_opendir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *info)
{
	const struct pinned *folder = pin_node(id);
	int fd = folder ? open(path_of(folder->fd).text, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
	if (fd < 0)
		return reply_status(request, false);
	keep_open(folder, fd, info);
	info->cache_readdir = folder->kind != SNAPSHOTS;
	info->keep_cache = info->cache_readdir;
	fuse_reply_open(request, info);
}

static bool is_dots(const char *name)
{
	return !strcmp(name, ".") || !strcmp(name, "..");
}

/* Adds an entry to the reply. Returns false if the reply is full. */
static bool add_entry(struct listing *listing, const struct dirent64 *found)
{
	const char *name = found->d_name;
	struct fuse_entry_param entry = {
		.attr = { .st_ino = inode_number(listing->folder->filesystem, found->d_ino), .st_mode = DTTOIF(found->d_type) },
	};
	size_t size = listing->is_detailed ? fuse_add_direntry_plus(listing->request, NULL, 0, name, NULL, 0) :
					     fuse_add_direntry(listing->request, NULL, 0, name, NULL, 0);
	if (size > listing->room - listing->length)
		return false;
	/* If the lookup fails, the entry is sent without attributes, and the host's own lookup gets the error. */
	if (listing->looks_up && !is_dots(name))
		look_up(listing->folder, name, &entry);
	char *place = listing->reply + listing->length;
	if (listing->is_detailed)
		fuse_add_direntry_plus(listing->request, place, size, name, &entry, found->d_off);
	else
		fuse_add_direntry(listing->request, place, size, name, &entry.attr, found->d_off);
	listing->length += size;
	return true;
}

static bool fill(struct listing *listing, int fd)
{
	_Alignas(struct dirent64) char entries[READ_BYTES];
	for (;;) {
		size_t left = listing->room - listing->length;
		/* Entries that do not fit must be read again, so this reads little more than fits. */
		size_t wanted = sizeof(struct dirent64) * 4 + (listing->is_detailed ? left / 4 : left);
		ssize_t got = getdents64(fd, entries, wanted < sizeof entries ? wanted : sizeof entries);
		if (got <= 0)
			return got == 0;
		for (ssize_t at = 0; at < got;) {
			const struct dirent64 *found = (const struct dirent64 *)(entries + at);
			if (!add_entry(listing, found))
				return true;
			at += found->d_reclen;
		}
	}
}

static void list(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, struct fuse_file_info *info, bool is_detailed)
{
	int fd = open_file(info);
	struct listing listing = { .request = request, .folder = pin_node(id), .is_detailed = is_detailed, .room = size };
	if (!listing.folder || lseek(fd, offset, SEEK_SET) < 0)
		return reply_status(request, false);
	listing.looks_up = is_detailed && may_cache_names_in(listing.folder);
	listing.reply = reply_space(&listing.room);
	/* Entries that were looked up must reach the host, which gets the error when it asks for the rest. */
	if (fill(&listing, fd) || listing.length)
		fuse_reply_buf(request, listing.reply, listing.length);
	else
		fuse_reply_err(request, errno);
}

static void on_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, struct fuse_file_info *info)
{
	list(request, id, size, offset, info, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, struct fuse_file_info *info)
{
	list(request, id, size, offset, info, true);
}

void add_directory_operations(struct fuse_lowlevel_ops *operations)
{
	operations->opendir = on_opendir;
	operations->readdir = on_readdir;
	operations->readdirplus = on_readdirplus;
}
