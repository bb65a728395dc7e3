#include "notices.h"

#include <errno.h>
#include <linux/fuse.h>
#include <string.h>
#include <unistd.h>

/* Other notifications could put data into the host's cache, or ask for it. */
static bool only_forgets(const struct fuse_out_header *header)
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
		if (header.len < sizeof header || header.len > length - at || !only_forgets(&header))
			return false;
		/* Other errors say that the kernel has forgotten it already. */
		if (write(fuse, batch + at, header.len) < 0 && errno == EINVAL)
			return false;
	}
	return true;
}
