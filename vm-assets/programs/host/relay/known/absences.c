#include "absences.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "../kernel/device.h"

/* With more names than this, the filter would take too many absent ones for present. */
enum { MAX_NAMES = NAME_FILTER_BITS / 16 };

/* A private copy of what follows a request's header. A zero byte ends it. */
struct body {
	size_t length;
	char bytes[sizeof(struct fuse_rename2_in) + 2 * PATH_MAX + 1];
};

static void copy_body(struct body *body, const struct fuse_in_header *header, const char *request)
{
	size_t length = header->len - sizeof *header;
	body->length = length < sizeof body->bytes ? length : sizeof body->bytes - 1;
	memcpy(body->bytes, request + sizeof *header, body->length);
	body->bytes[body->length] = 0;
}

static const char *text_at(const struct body *body, size_t at)
{
	return body->bytes + (at < body->length ? at : body->length);
}

static struct made_node *entry_for(struct relay *relay, uint64_t node)
{
	return &relay->absences.nodes[node % MADE_NODES];
}

static bool is_known(struct relay *relay, uint64_t node, uint32_t fact)
{
	const struct made_node *made = entry_for(relay, node);
	return made->id == node && made->era == relay->absences.era && made->facts & fact;
}

/* The FNV-1a hash of a folder and a name, as a place in the filter. */
static uint32_t bit_of(uint64_t folder, const char *name)
{
	uint64_t hash = 0xcbf29ce484222325 ^ folder * 0x9e3779b97f4a7c15;
	for (; *name; name++)
		hash = (hash ^ (unsigned char)*name) * 0x100000001b3;
	return (hash ^ hash >> 32) % NAME_FILTER_BITS;
}

static bool may_exist(const struct relay *relay, uint64_t folder, const char *name)
{
	uint32_t bit = bit_of(folder, name);
	return relay->absences.names[bit / 8] & 1 << bit % 8;
}

/* Whether ZFS can only say of a name that it is absent. It may refuse a long one, or one that is not ASCII. */
static bool is_plain(const char *name)
{
	size_t length = 0;
	while (name[length] && !(name[length] & 0x80))
		length++;
	return !name[length] && length > 0 && length <= NAME_MAX && strcmp(name, ".") && strcmp(name, "..");
}

static void forget_facts(struct relay *relay, uint64_t node, uint32_t facts)
{
	if (entry_for(relay, node)->id == node)
		entry_for(relay, node)->facts &= ~facts;
}

static void add_name(struct relay *relay, uint64_t folder, const char *name)
{
	if (!is_known(relay, folder, IS_EMPTY_FOLDER))
		return;
	/* Where a dataset normalizes names, an ASCII name can stand for one that is not. */
	if (!is_plain(name))
		return forget_facts(relay, folder, IS_EMPTY_FOLDER);
	uint32_t bit = bit_of(folder, name);
	relay->absences.names[bit / 8] |= 1 << bit % 8;
	if (++relay->absences.name_count > MAX_NAMES)
		forget_absences(relay);
}

static int known_error(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	static const char SECURITY[] = "security.";
	struct body body;
	if (header->opcode == FUSE_GETXATTR && is_known(relay, header->nodeid, HAS_NO_SECURITY_ATTRIBUTES)) {
		copy_body(&body, header, request);
		const char *name = text_at(&body, sizeof(struct fuse_getxattr_in));
		return !strncmp(name, SECURITY, strlen(SECURITY)) && is_plain(name + strlen(SECURITY)) ? ENODATA : 0;
	}
	/* Another user may have no right to search the folder. */
	if (header->opcode == FUSE_LOOKUP && is_known(relay, header->nodeid, IS_EMPTY_FOLDER) &&
	    entry_for(relay, header->nodeid)->maker == header->uid) {
		copy_body(&body, header, request);
		return is_plain(body.bytes) && !may_exist(relay, header->nodeid, body.bytes) ? ENOENT : 0;
	}
	return 0;
}

bool answer_if_absent(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	int error = known_error(relay, header, request);
	if (error)
		answer(relay->fuse, header->unique, error, NULL, 0);
	return error;
}

/* Returns where the new name begins in the body of a request that makes one, and -1 for any other request. */
static int start_of_name(uint32_t opcode)
{
	switch (opcode) {
	case FUSE_SYMLINK:
		return 0;
	case FUSE_MKNOD:
		return sizeof(struct fuse_mknod_in);
	case FUSE_MKDIR:
		return sizeof(struct fuse_mkdir_in);
	case FUSE_CREATE:
		return sizeof(struct fuse_create_in);
	case FUSE_LINK:
		return sizeof(struct fuse_link_in);
	case FUSE_RENAME:
		return sizeof(struct fuse_rename_in);
	case FUSE_RENAME2:
		return sizeof(struct fuse_rename2_in);
	default:
		return -1;
	}
}

/* A folder's mode, owner and ACL say who may search it. */
static bool may_change_access(const struct fuse_in_header *header, const char *request)
{
	struct fuse_setattr_in change;
	if (header->opcode != FUSE_SETATTR || header->len < sizeof *header + sizeof change)
		return header->opcode == FUSE_SETATTR || header->opcode == FUSE_REMOVEXATTR;
	memcpy(&change, request + sizeof *header, sizeof change);
	return change.valid & (FATTR_MODE | FATTR_UID | FATTR_GID);
}

void note_request(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	if (may_change_access(header, request))
		forget_facts(relay, header->nodeid, IS_EMPTY_FOLDER);
	if (header->opcode == FUSE_SETXATTR)
		forget_facts(relay, header->nodeid, IS_EMPTY_FOLDER | HAS_NO_SECURITY_ATTRIBUTES);
	int start = start_of_name(header->opcode);
	if (start < 0)
		return;
	struct body body;
	copy_body(&body, header, request);
	const char *name = text_at(&body, start);
	if (header->opcode != FUSE_RENAME && header->opcode != FUSE_RENAME2)
		return add_name(relay, header->nodeid, name);
	uint64_t new_folder = 0;
	if (body.length >= sizeof new_folder)
		memcpy(&new_folder, body.bytes, sizeof new_folder);
	add_name(relay, new_folder, text_at(&body, start + strlen(name) + 1));
}

void note_made(struct relay *relay, const struct pending *pending, uint64_t node, uint32_t facts)
{
	/* A notice can overtake the reply that it outdates. */
	if (pending->era == relay->absences.era)
		*entry_for(relay, node) = (struct made_node){ node, pending->era, pending->uid, facts };
}

void forget_absences(struct relay *relay)
{
	struct absences *absences = &relay->absences;
	absences->era++;
	if (absences->name_count)
		memset(absences->names, 0, sizeof absences->names);
	absences->name_count = 0;
}
