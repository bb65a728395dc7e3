#include "nodes.h"

#include <sys/sysinfo.h>
#include <utlist.h>

enum { GUEST_BYTES_PER_NAME = 10 << 10, MAX_NAMES = 500000 };

_Static_assert(sizeof(struct node_key) == sizeof(void *) + 8 + sizeof(struct handle), "A key has padding.");

static struct node *by_id, *by_key;
static struct name *by_place;
static uint64_t last_id;
static size_t limit;

struct node *node_by_id(uint64_t id)
{
	struct node *node;
	HASH_FIND(by_id, by_id, &id, sizeof id, node);
	return node;
}

struct node *node_by_key(const struct node_key *key)
{
	struct node *node;
	HASH_FIND(by_key, by_key, key, sizeof *key, node);
	return node;
}

struct node *node_by_handle(struct filesystem *filesystem, const struct handle *handle)
{
	if (!memcmp(handle, &filesystem->root_handle, sizeof *handle))
		return node_by_key(&(struct node_key){ .filesystem = filesystem, .kind = TOP });
	return node_by_key(&(struct node_key){ .filesystem = filesystem, .kind = ORDINARY, .handle = *handle });
}

struct node *node_remember(const struct node_key *key, mode_t type)
{
	struct node *node = node_by_key(key);
	/* A received stream can give an old handle to a file of another type. The old node is then retired. */
	if (node && node->type != type) {
		HASH_DELETE(by_key, by_key, node);
		node->key.zero = node->id;
		HASH_ADD(by_key, by_key, key, sizeof *key, node);
		node = NULL;
	}
	if (!node) {
		node = allocated(calloc(1, sizeof *node));
		node->id = ++last_id;
		node->key = *key;
		node->type = type;
		HASH_ADD(by_id, by_id, id, sizeof node->id, node);
		HASH_ADD(by_key, by_key, key, sizeof *key, node);
	}
	node->lookups++;
	return node;
}

void nodes_begin(struct filesystem *served)
{
	struct sysinfo guest;
	if (sysinfo(&guest))
		die("measure the memory");
	limit = guest.totalram * guest.mem_unit / GUEST_BYTES_PER_NAME;
	if (limit > MAX_NAMES)
		limit = MAX_NAMES;
	/* The first id is FUSE_ROOT_ID. */
	node_remember(&(struct node_key){ .filesystem = served, .kind = TOP }, S_IFDIR);
}

void node_forget(uint64_t id, uint64_t lookups)
{
	struct node *node = node_by_id(id);
	if (!node || id == FUSE_ROOT_ID)
		return;
	node->lookups -= lookups < node->lookups ? lookups : node->lookups;
	if (node->lookups)
		return;
	while (node->names)
		name_drop(node->names);
	while (node->children)
		name_drop(node->children);
	if (node->keep_alive)
		descriptor_release_locked(node->keep_alive);
	if (node->descriptor)
		node->descriptor->home = NULL;
	HASH_DELETE(by_id, by_id, node);
	HASH_DELETE(by_key, by_key, node);
	free(node);
}

struct node *next_node(const struct node *after)
{
	return after ? after->by_id.next : by_id;
}

struct name *name_find(uint64_t folder_id, const char *text)
{
	size_t length = strlen(text);
	char key[sizeof folder_id + PATH_MAX];
	if (length > PATH_MAX)
		return NULL;
	memcpy(key, &folder_id, sizeof folder_id);
	memcpy(key + sizeof folder_id, text, length);
	struct name *name;
	HASH_FIND(by_place, by_place, key, sizeof folder_id + length, name);
	return name;
}

void name_drop(struct name *name)
{
	DL_DELETE2(name->node->names, name, prev_name, next_name);
	DL_DELETE2(name->folder->children, name, prev_child, next_child);
	HASH_DELETE(by_place, by_place, name);
	free(name);
}

void name_set(uint64_t folder_id, const char *text, struct node *node)
{
	struct name *name = name_find(folder_id, text);
	if (name && name->node == node)
		return;
	if (name)
		name_drop(name);
	struct node *folder = node_by_id(folder_id);
	if (!node || !folder)
		return;
	size_t length = strlen(text);
	name = allocated(calloc(1, sizeof *name + length + 1));
	name->node = node;
	name->folder = folder;
	name->folder_id = folder_id;
	memcpy(name->text, text, length);
	DL_APPEND2(node->names, name, prev_name, next_name);
	DL_APPEND2(folder->children, name, prev_child, next_child);
	const char *key = (const char *)name + offsetof(struct name, folder_id);
	HASH_ADD_KEYPTR(by_place, by_place, key, sizeof folder_id + length, name);
}

struct name *next_name(const struct name *after)
{
	return after ? after->by_place.next : by_place;
}

size_t name_count(void)
{
	return HASH_CNT(by_place, by_place);
}

size_t name_limit(void)
{
	return limit;
}
