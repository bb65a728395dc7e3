#include "invalidate.h"

#include <utlist.h>

#include "../inodes/lookup.h"
#include "../inodes/timeouts.h"
#include "notices.h"

enum kind { ATTRIBUTES, CONTENTS, STALE_NAME, STALE_FOLDER_NAME, EVICTED_NAME };

struct invalidation {
	enum kind kind;
	uint64_t id, folder_id;
	struct invalidation *prev, *next;
	char name[];
};

static struct invalidation *queue;

static void enqueue(enum kind kind, uint64_t id, uint64_t folder_id, const char *name)
{
	struct invalidation *entry = allocated(malloc(sizeof *entry + strlen(name) + 1));
	*entry = (struct invalidation){ .kind = kind, .id = id, .folder_id = folder_id };
	strcpy(entry->name, name);
	DL_APPEND(queue, entry);
}

void invalidate_attributes(struct node *node)
{
	node->search_access = SEARCH_UNKNOWN;
	enqueue(ATTRIBUTES, node->id, 0, "");
}

void invalidate_contents(struct node *node)
{
	node->search_access = SEARCH_UNKNOWN;
	enqueue(CONTENTS, node->id, 0, "");
}

void invalidate_name(const struct name *name)
{
	enqueue(S_ISDIR(name->node->type) ? STALE_FOLDER_NAME : STALE_NAME, name->node->id, name->folder_id, name->text);
}

void invalidate_names_in(const struct node *folder)
{
	for (const struct name *name = folder->children; name; name = name->next_child)
		invalidate_name(name);
}

void invalidate_stale_filesystems(void)
{
	bool any = false;
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each))
		any |= each->is_stale;
	if (!any)
		return;
	timeouts_note_change();
	for (struct node *node = next_node(NULL); node; node = next_node(node)) {
		if (!node->key.filesystem->is_stale)
			continue;
		invalidate_contents(node);
		for (const struct name *name = node->names; name; name = name->next_name)
			invalidate_name(name);
	}
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each))
		each->is_stale = false;
}

void invalidate_unsettled_files(void)
{
	timeouts_note_change();
	time_t now = time(NULL);
	for (struct node *node = next_node(NULL); node; node = next_node(node)) {
		if (node->unsettled_until > now)
			invalidate_attributes(node);
		node->unsettled_until = 0;
	}
}

static void evict_oldest(size_t keep, bool folders_too)
{
	for (struct name *name = next_name(NULL), *following; name && name_count() > keep; name = following) {
		following = next_name(name);
		const struct node *node = name->node;
		bool is_in_use = node->children || (node->descriptor && node->descriptor->users);
		if (is_in_use || (S_ISDIR(node->type) && !folders_too))
			continue;
		enqueue(EVICTED_NAME, node->id, name->folder_id, name->text);
		name_drop(name);
	}
}

void invalidate_surplus_names(size_t limit)
{
	if (name_count() <= limit)
		return;
	size_t keep = limit - limit / 10;
	/* A folder may be a program's working folder, so folders go last. */
	evict_oldest(keep, false);
	evict_oldest(keep, true);
}

static void send_name_invalidation(const struct invalidation *entry)
{
	size_t length = strlen(entry->name);
	if (entry->kind != EVICTED_NAME && server.host_can_expire_names)
		fuse_lowlevel_notify_expire_entry(server.session, entry->folder_id, entry->name, length);
	/*
	 * Dropping a program's working folder breaks its getcwd, so a folder is dropped only if it has really changed.
	 */
	else if (entry->kind != STALE_FOLDER_NAME || !still_leads_to(entry->folder_id, entry->name, entry->id))
		fuse_lowlevel_notify_inval_entry(server.session, entry->folder_id, entry->name, length);
}

void send_invalidations(void)
{
	struct invalidation *entry, *following;
	DL_FOREACH_SAFE(queue, entry, following) {
		/* Offset 0 invalidates all data, and -1 only the attributes. */
		if (entry->kind == ATTRIBUTES || entry->kind == CONTENTS)
			fuse_lowlevel_notify_inval_inode(server.session, entry->id, entry->kind == CONTENTS ? 0 : -1, 0);
		else
			send_name_invalidation(entry);
		free(entry);
	}
	queue = NULL;
	flush_notices();
}
