#include "notices.h"

#include <errno.h>
#include <linux/fuse.h>
#include <string.h>
#include <unistd.h>

/* Whether a notification only invalidates. Other kinds could write to the host's cache, or read from it. */
static bool only_invalidates(const struct fuse_out_header *header)
{
	return header->unique == 0 &&
	       (header->error == FUSE_NOTIFY_INVAL_INODE || header->error == FUSE_NOTIFY_INVAL_ENTRY);
}

bool deliver_notices(int fuse, const struct channel *channel)
{
	char batch[NOTICE_BYTES];
	uint32_t length = *(const volatile uint32_t *)&channel->notices_length;
	if (length > sizeof batch)
		return false;
	memcpy(batch, channel->notices, length);

	struct fuse_out_header header;
	for (uint32_t at = 0; at < length; at += header.len) {
		if (length - at < sizeof header)
			return false;
		memcpy(&header, batch + at, sizeof header);
		if (header.len < sizeof header || header.len > length - at || !only_invalidates(&header))
			return false;
		/* Other errors mean that the kernel no longer caches the entry. */
		if (write(fuse, batch + at, header.len) < 0 && errno == EINVAL)
			return false;
	}
	return true;
}
