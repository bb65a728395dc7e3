#include "attributes.h"

#include <sys/xattr.h>

enum { MAX_NAMES_BYTES = 64 << 10 };

#ifdef __APPLE__
#define flistxattr(fd, names, size) flistxattr(fd, names, size, 0)
#define llistxattr(path, names, size) listxattr(path, names, size, XATTR_NOFOLLOW)
#define fgetxattr(fd, name, value, size) fgetxattr(fd, name, value, size, 0, 0)
#define fsetxattr(fd, name, value, size, flags) fsetxattr(fd, name, value, size, 0, flags)
#define NO_SUCH_ATTRIBUTE ENOATTR

/* Only the system may set these two. */
static bool is_kept(const char *name)
{
	return strcmp(name, "com.apple.provenance") && strcmp(name, "com.apple.macl");
}
#else
#define NO_SUCH_ATTRIBUTE ENODATA

/* Security labels belong to one system, and only root may set them. */
static bool is_kept(const char *name)
{
	return !strncmp(name, "user.", 5) || !strncmp(name, "system.posix_acl_", 17);
}
#endif

static char names[MAX_NAMES_BYTES];

static bool add_attribute(int fd, const char *name, struct buffer *packed)
{
	size_t start = packed->length;
	for (;;) {
		ssize_t room = fgetxattr(fd, name, NULL, 0);
		if (room < 0)
			return errno == NO_SUCH_ATTRIBUTE;
		uint32_t length = room;
		append(packed, &length, sizeof length);
		append(packed, name, strlen(name) + 1);
		ssize_t got = fgetxattr(fd, name, extend(packed, length), length);
		if (got == room)
			return true;
		packed->length = start;
		/* Anything else means that it changed between the two looks. */
		if (got < 0 && errno != ERANGE && errno != NO_SUCH_ATTRIBUTE)
			return false;
		if (got >= 0 && got < room && fgetxattr(fd, name, NULL, 0) == room) {
			errno = EIO;
			return false;
		}
	}
}

bool read_attributes(int fd, struct buffer *packed)
{
	packed->length = 0;
	ssize_t length = flistxattr(fd, names, sizeof names);
	if (length < 0)
		return errno == ENOTSUP || errno == ENOSYS;
	for (const char *name = names; name < names + length; name += strlen(name) + 1)
		if (is_kept(name) && !add_attribute(fd, name, packed))
			return false;
	return true;
}

bool has_attributes(const char *path)
{
	ssize_t length = llistxattr(path, names, sizeof names);
	/* Where that is not known, the read that follows names the cause, and the earlier copy stays. */
	if (length < 0)
		return errno != ENOTSUP && errno != ENOSYS;
	for (const char *name = names; name < names + length; name += strlen(name) + 1)
		if (is_kept(name))
			return true;
	return false;
}

bool next_attribute(const char **packed, const char *end, struct attribute *attribute)
{
	if (*packed >= end)
		return false;
	memcpy(&attribute->length, *packed, sizeof attribute->length);
	attribute->name = *packed + sizeof attribute->length;
	attribute->value = attribute->name + strlen(attribute->name) + 1;
	*packed = attribute->value + attribute->length;
	return true;
}

bool set_attribute(int fd, const struct attribute *attribute)
{
	return !fsetxattr(fd, attribute->name, attribute->value, attribute->length, 0);
}
