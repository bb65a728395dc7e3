#include "invalidate.h"

#include <utlist.h>

#include "../inodes/lookup.h"
#include "../inodes/timeouts.h"
#include "notices.h"

enum what { ATTRIBUTES, CONTENTS, DOUBTED_NAME, DOUBTED_FOLDER_NAME, DROPPED_NAME };

struct mark {
	enum what what;
	uint64_t id, folder_id;
	struct mark *prev, *next;
	char name[];
};

static struct mark *marks;

static void add_mark(enum what what, uint64_t id, uint64_t folder_id, const char *name)
{
	struct mark *mark = allocated(malloc(sizeof *mark + strlen(name) + 1));
	*mark = (struct mark){ .what = what, .id = id, .folder_id = folder_id };
	strcpy(mark->name, name);
	DL_APPEND(marks, mark);
}

void mark_attributes(struct node *node)
{
	node->openness = OPENNESS_UNKNOWN;
	add_mark(ATTRIBUTES, node->id, 0, "");
}

void mark_contents(struct node *node)
{
	node->openness = OPENNESS_UNKNOWN;
	add_mark(CONTENTS, node->id, 0, "");
}

void mark_name(const struct name *name)
{
	add_mark(S_ISDIR(name->node->type) ? DOUBTED_FOLDER_NAME : DOUBTED_NAME, name->node->id, name->folder_id, name->text);
}

void mark_names_in(const struct node *folder)
{
	for (const struct name *name = folder->children; name; name = name->next_child)
		mark_name(name);
}

void mark_doubted_filesystems(void)
{
	bool any = false;
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each))
		any |= each->is_doubted;
	if (!any)
		return;
	caching_note_change();
	for (struct node *node = next_node(NULL); node; node = next_node(node)) {
		if (!node->key.filesystem->is_doubted)
			continue;
		mark_contents(node);
		for (const struct name *name = node->names; name; name = name->next_name)
			mark_name(name);
	}
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each))
		each->is_doubted = false;
}

static void drop_oldest(size_t keep, bool folders_too)
{
	for (struct name *name = next_name(NULL), *following; name && name_count() > keep; name = following) {
		following = next_name(name);
		const struct node *node = name->node;
		bool is_in_use = node->children || (node->descriptor && node->descriptor->users);
		if (is_in_use || (S_ISDIR(node->type) && !folders_too))
			continue;
		add_mark(DROPPED_NAME, node->id, name->folder_id, name->text);
		name_drop(name);
	}
}

void mark_surplus_names(size_t limit)
{
	if (name_count() <= limit)
		return;
	size_t keep = limit - limit / 10;
	/* A folder may be a program's working folder, so folders go last. */
	drop_oldest(keep, false);
	drop_oldest(keep, true);
}

static void tell_of_name(const struct mark *mark)
{
	size_t length = strlen(mark->name);
	if (mark->what != DROPPED_NAME && server.host_can_expire_names)
		fuse_lowlevel_notify_expire_entry(server.session, mark->folder_id, mark->name, length);
	/* A program whose working folder is dropped no longer finds its path, so that takes a real change. */
	else if (mark->what != DOUBTED_FOLDER_NAME || !still_leads_to(mark->folder_id, mark->name, mark->id))
		fuse_lowlevel_notify_inval_entry(server.session, mark->folder_id, mark->name, length);
}

void forget_marked(void)
{
	struct mark *mark, *following;
	DL_FOREACH_SAFE(marks, mark, following) {
		/* From offset 0 on, or with -1 no data at all. */
		if (mark->what == ATTRIBUTES || mark->what == CONTENTS)
			fuse_lowlevel_notify_inval_inode(server.session, mark->id, mark->what == CONTENTS ? 0 : -1, 0);
		else
			tell_of_name(mark);
		free(mark);
	}
	marks = NULL;
	flush_notices();
}
