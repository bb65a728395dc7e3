#include "attributes.h"

#include <string.h>
#include <sys/stat.h>

#include "../../../shared/clock.h"
#include "../kernel/device.h"
#include "lookup-counts.h"

/* The kernel counts a timeout from its own request, so this is how much a relayed one can be too long. */
enum { KEEP_MICROSECONDS = 50000 };

enum reach { NO_NODE, OWN_NODE, ANY_NODE };

/* Whose attributes a request may change. Reading changes the access time. */
static enum reach reach_of(uint32_t opcode)
{
	switch (opcode) {
	case FUSE_LOOKUP:
	case FUSE_FORGET:
	case FUSE_BATCH_FORGET:
	case FUSE_GETATTR:
	case FUSE_STATX:
	case FUSE_GETXATTR:
	case FUSE_RELEASE:
		return NO_NODE;
	case FUSE_CREATE:
	case FUSE_MKDIR:
	case FUSE_OPEN:
	case FUSE_READ:
	case FUSE_WRITE:
		return OWN_NODE;
	default:
		return ANY_NODE;
	}
}

static struct recent_node *place_of(struct relay *relay, uint64_t id)
{
	return &relay->recent.nodes[id % RECENT_NODES];
}

static void forget(struct recent_node *node)
{
	node->attributes_until = 0;
	node->parent = 0;
}

/* Copies the name of a lookup. One that is too long becomes empty. */
static void copy_name(char name[NAME_MAX + 1], const struct fuse_in_header *header, const char *request)
{
	size_t length = header->len - sizeof *header;
	if (length > NAME_MAX + 1)
		length = 0;
	memcpy(name, request + sizeof *header, length);
	name[length ? length - 1 : 0] = 0;
}

static bool has_attributes(const struct recent_node *node)
{
	return node->attributes_until > microseconds_now();
}

static struct recent_node *folder_asked_for(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	char name[NAME_MAX + 1];
	copy_name(name, header, request);
	for (struct recent_node *node = relay->recent.nodes; node < relay->recent.nodes + RECENT_NODES; node++)
		if (node->parent && node->parent == header->nodeid && !strcmp(node->name, name))
			return node;
	return NULL;
}

static bool answer_lookup(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	const struct recent_node *node = folder_asked_for(relay, header, request);
	if (!node || !has_attributes(node) || !count_own_lookup(relay, node->id))
		return false;
	struct fuse_entry_out entry = node->entry;
	entry.attr = node->attributes.attr;
	entry.attr_valid = node->attributes.attr_valid;
	entry.attr_valid_nsec = node->attributes.attr_valid_nsec;
	answer(relay->fuse, header->unique, 0, (const char *)&entry, sizeof entry);
	return true;
}

bool answer_if_recent(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	if (header->opcode == FUSE_LOOKUP)
		return answer_lookup(relay, header, request);
	const struct recent_node *node = place_of(relay, header->nodeid);
	if (header->opcode != FUSE_GETATTR || node->id != header->nodeid || !has_attributes(node))
		return false;
	answer(relay->fuse, header->unique, 0, (const char *)&node->attributes, sizeof node->attributes);
	return true;
}

void note_submitted(struct relay *relay, struct pending *pending, const struct fuse_in_header *header, const char *request)
{
	pending->changes_before = relay->recent.changes;
	if (pending->opcode == FUSE_LOOKUP)
		copy_name(pending->name, header, request);
	struct recent_node *own = place_of(relay, pending->node);
	enum reach reach = reach_of(pending->opcode);
	if (reach == OWN_NODE) {
		own->running_changes++;
		own->attributes_until = 0;
	}
	for (unsigned place = 0; reach == ANY_NODE && place < RECENT_NODES; place++) {
		relay->recent.nodes[place].running_changes++;
		forget(&relay->recent.nodes[place]);
	}
}

/* Records attributes, unless a change overlapped the request that read them. Returns null if one did. */
static struct recent_node *record(struct relay *relay, const struct pending *pending, uint64_t id,
				  const struct fuse_attr_out *attributes)
{
	struct recent_node *node = place_of(relay, id);
	if (node->running_changes || node->changed_at > pending->changes_before)
		return NULL;
	if (node->id != id)
		forget(node);
	node->id = id;
	node->attributes = *attributes;
	node->attributes_until = microseconds_now() + KEEP_MICROSECONDS;
	return node;
}

void note_answered(struct relay *relay, const struct pending *pending, const struct fuse_attr_out *attributes)
{
	struct recent_node *own = place_of(relay, pending->node);
	enum reach reach = reach_of(pending->opcode);
	if (reach == OWN_NODE) {
		own->running_changes--;
		if (attributes)
			record(relay, pending, pending->node, attributes);
		own->changed_at = ++relay->recent.changes;
	}
	for (unsigned place = 0; reach == ANY_NODE && place < RECENT_NODES; place++) {
		relay->recent.nodes[place].running_changes--;
		relay->recent.nodes[place].changed_at = ++relay->recent.changes;
	}
}

void note_looked_up(struct relay *relay, const struct pending *pending, const struct fuse_entry_out *entry)
{
	/* The server gives no timeout to a name that not everyone may look up. */
	if (!S_ISDIR(entry->attr.mode) || !entry->entry_valid || !entry->attr_valid || !*pending->name)
		return;
	struct fuse_attr_out attributes = { entry->attr_valid, entry->attr_valid_nsec, .attr = entry->attr };
	struct recent_node *node = record(relay, pending, entry->nodeid, &attributes);
	if (!node)
		return;
	node->parent = pending->node;
	strcpy(node->name, pending->name);
	node->entry = *entry;
}

/* `count` is where the request has the node's 64-bit lookup count. */
static void let_go(struct relay *relay, uint64_t id, char *count)
{
	if (place_of(relay, id)->id == id)
		forget(place_of(relay, id));
	uint64_t lookups;
	memcpy(&lookups, count, sizeof lookups);
	lookups = deduct_own_lookups(relay, id, lookups);
	memcpy(count, &lookups, sizeof lookups);
}

void note_forgotten(struct relay *relay, const struct fuse_in_header *header, char *request)
{
	if (header->opcode == FUSE_FORGET && header->len >= sizeof *header + sizeof(struct fuse_forget_in))
		let_go(relay, header->nodeid, request + sizeof *header);
	if (header->opcode != FUSE_BATCH_FORGET)
		return;
	struct fuse_forget_one one;
	for (size_t at = sizeof *header + sizeof(struct fuse_batch_forget_in); at + sizeof one <= header->len; at += sizeof one) {
		memcpy(&one, request + at, sizeof one);
		let_go(relay, one.nodeid, request + at + offsetof(struct fuse_forget_one, nlookup));
	}
}

void forget_attributes(struct relay *relay)
{
	/* A notice can overtake the reply that it outdates. */
	relay->recent.changes++;
	for (unsigned place = 0; place < RECENT_NODES; place++) {
		relay->recent.nodes[place].changed_at = relay->recent.changes;
		forget(&relay->recent.nodes[place]);
	}
}
